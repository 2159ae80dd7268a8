namespace Phased;

/// <summary>
/// One link in a chain of events fired by inline observers of events. Links on one stack are only counted, per thread,
/// which is free. A link becomes an object, carried by the <see cref="Flow"/>, when it must outlive an await or wait
/// for a commit.
/// </summary>
internal sealed class Chain(Type eventType, int depth, Chain? parent)
{
    /// <summary>The depth of the event whose observer this thread is in.</summary>
    [ThreadStatic]
    internal static int ThreadDepth;

    // Only for the error message. The outermost event is not noted, so that an ordinary fire pays nothing.
    [ThreadStatic]
    private static Type?[]? _threadTypes;

    private readonly Type _eventType = eventType;
    private readonly Chain? _parent = parent;

    public int Depth { get; } = depth;

    /// <summary>Whether observers of this link are running. Work that one of them left behind starts a new chain.</summary>
    public bool IsActive { get; set; }

    public static Chain Link(Plan plan, int depth, Flow flow) => new(plan.EventType, depth, flow.Chain is { IsActive: true } parent ? parent : null);

    /// <summary>The depth of the event whose observer is running, or zero.</summary>
    public static int DepthIn(Flow flow) => Math.Max(ThreadDepth, flow.Chain is { IsActive: true } chain ? chain.Depth : 0);

    /// <summary>Returns the depth of an event fired here and now.</summary>
    public static int NextDepth(Plan plan, Flow flow)
    {
        var depth = DepthIn(flow);
        return depth == 0 || TryNote(plan, depth) ? depth + 1 : throw TooDeep(plan);
    }

    public static bool TryNote(Plan plan, int depth)
    {
        if (depth >= plan.Bus.Options.MaxChainDepth || !System.Runtime.CompilerServices.RuntimeHelpers.TryEnsureSufficientExecutionStack())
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

    public static InvalidOperationException TooDeep(Plan plan)
    {
        var flow = plan.Bus.Flow;
        var types = new List<Type>();
        for (var link = flow.Chain; link is not null; link = link._parent)
        {
            types.Insert(0, link._eventType);
        }

        types.AddRange((_threadTypes ?? []).Take(ThreadDepth).Skip(flow.Chain?.Depth ?? 0).OfType<Type>());
        types.Add(plan.EventType);
        return new InvalidOperationException(
            $"Cannot fire {plan.Name}: the chain of events fired by observers is too deep {(DepthIn(flow) < plan.Bus.Options.MaxChainDepth ? "for the thread's stack " : "")}" +
            $"({nameof(EventOptions)}.{nameof(EventOptions.MaxChainDepth)} is {plan.Bus.Options.MaxChainDepth}). " +
            $"It runs through {TypeNames.Of(types)}. Break the cycle, or make one of its observers a background observer.");
    }
}
