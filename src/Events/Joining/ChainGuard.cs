using System.Runtime.CompilerServices;
using Microsoft.Extensions.Options;

namespace Phased;

/// <summary>Stops a <see cref="Chain"/> of events at <see cref="EventOptions.MaxChainDepth"/>, or before the stack overflows.</summary>
internal sealed class ChainGuard(IOptions<EventOptions> options, CurrentFlow current)
{
    // Only for the error message. The outermost event is not noted, so that an ordinary fire pays nothing.
    [ThreadStatic]
    private static Type?[]? _threadTypes;

    /// <summary>The depth of the event whose observer is running, or zero.</summary>
    public static int DepthIn(Flow flow) => Math.Max(Chain.ThreadDepth, flow.ActiveChain?.Depth ?? 0);

    public static Chain Link(Plan plan, int depth, Flow flow) =>
        new(plan.EventType, depth, flow.ActiveChain, TypesOnStack(flow.ActiveChain, depth - 1));

    /// <summary>Returns the depth of an event fired here and now, or throws.</summary>
    public int NextDepth(Plan plan, Flow flow)
    {
        var depth = DepthIn(flow);
        if (depth > 0 && (RepeatsAnOverflow(plan, flow) || !TryEnter(plan, depth)))
        {
            throw TooDeep(plan);
        }

        return depth + 1;
    }

    /// <summary>Notes an event that an observer fires at a depth. Returns false if that is too deep.</summary>
    public bool TryEnter(Plan plan, int depth)
    {
        if (depth >= options.Value.MaxChainDepth || !RuntimeHelpers.TryEnsureSufficientExecutionStack())
        {
            return false;
        }

        if (_threadTypes is null || _threadTypes.Length <= depth)
        {
            Array.Resize(ref _threadTypes, depth + 64);
        }

        _threadTypes[depth] = plan.EventType;
        return true;
    }

    public InvalidOperationException TooDeep(Plan plan)
    {
        var flow = current.Value;
        var isStack = DepthIn(flow) < options.Value.MaxChainDepth && !RepeatsAnOverflow(plan, flow);
        if (flow.IsDetached)
        {
            flow.ActiveChain?.OnOverflow();
        }

        var linked = flow.Chain?.Types().Reverse() ?? [];
        var types = linked.Concat(TypesOnStack(flow.Chain, Chain.ThreadDepth)).Append(plan.EventType).OfType<Type>();
        return new InvalidOperationException(
            $"Cannot fire {plan.Name}: the chain of events fired by observers is too deep {(isStack ? "for the thread's stack " : "")}" +
            $"({nameof(EventOptions)}.{nameof(EventOptions.MaxChainDepth)} is {options.Value.MaxChainDepth}). " +
            $"It runs through {TypeNames.Of(types)}. Break the cycle, or make one of its observers a background observer.");
    }

    /// <summary>
    /// A failure in an after-phase does not unwind the chain, so a cycle that branches would meet the limit on each of its
    /// countless paths. After the first time, the chain takes no event that it already has.
    /// </summary>
    private static bool RepeatsAnOverflow(Plan plan, Flow flow) =>
        flow.ActiveChain is { HasOverflowed: true } chain && chain.Types().Contains(plan.EventType);

    /// <summary>The events on this thread's stack that follow a link, down to a depth.</summary>
    private static Type?[] TypesOnStack(Chain? link, int depth)
    {
        var from = link?.Depth ?? 0;
        return depth > from && _threadTypes is { } types && types.Length >= depth ? types[from..depth] : [];
    }
}
