namespace Phased;

/// <summary>
/// One link in a chain of events fired by inline observers of events. Links on one stack are only counted, per thread,
/// which is free. A link becomes an object, carried by the <see cref="Flow"/>, when it must outlive an await or wait
/// for a commit.
/// </summary>
internal sealed class Chain(Type eventType, int depth, Chain? parent, Type?[]? between = null)
{
    /// <summary>The depth of the event whose observer this thread is in.</summary>
    [ThreadStatic]
    internal static int ThreadDepth;

    // Only for the error message. The outermost event is not noted, so that an ordinary fire pays nothing.
    [ThreadStatic]
    private static Type?[]? _threadTypes;

    private readonly Type _eventType = eventType;
    private readonly Chain? _parent = parent;
    private readonly Chain? _first = parent?.First;

    // The events between the parent and this link, which were only counted.
    private readonly Type?[] _between = between ?? [];

    // On the first link: an after-phase observer has met the limit.
    private bool _hasOverflowed;

    public int Depth { get; } = depth;

    /// <summary>Whether observers of this link are running. Work that one of them left behind starts a new chain.</summary>
    public bool IsActive { get; set; }

    private Chain First => _first ?? this;

    public static Chain Link(Plan plan, int depth, Flow flow)
    {
        var parent = flow.Chain is { IsActive: true } active ? active : null;
        return new(plan.EventType, depth, parent, Counted(parent, depth - 1));
    }

    /// <summary>The depth of the event whose observer is running, or zero.</summary>
    public static int DepthIn(Flow flow) => Math.Max(ThreadDepth, flow.Chain is { IsActive: true } chain ? chain.Depth : 0);

    /// <summary>Returns the depth of an event fired here and now.</summary>
    public static int NextDepth(Plan plan, Flow flow)
    {
        var depth = DepthIn(flow);
        return depth == 0 || (!RepeatsAnOverflow(plan, flow) && TryNote(plan, depth)) ? depth + 1 : throw TooDeep(plan);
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
        var isStack = DepthIn(flow) < plan.Bus.Options.MaxChainDepth && !RepeatsAnOverflow(plan, flow);
        if (flow is { IsDetached: true, Chain: { IsActive: true } chain })
        {
            chain.First._hasOverflowed = true;
        }

        var types = (flow.Chain?.Types().Reverse() ?? []).Concat(Counted(flow.Chain, ThreadDepth)).Append(plan.EventType).OfType<Type>();
        return new InvalidOperationException(
            $"Cannot fire {plan.Name}: the chain of events fired by observers is too deep {(isStack ? "for the thread's stack " : "")}" +
            $"({nameof(EventOptions)}.{nameof(EventOptions.MaxChainDepth)} is {plan.Bus.Options.MaxChainDepth}). " +
            $"It runs through {TypeNames.Of(types)}. Break the cycle, or make one of its observers a background observer.");
    }

    /// <summary>
    /// A failure in an after-phase does not unwind the chain, so a cycle that branches would meet the limit on each of its
    /// countless paths. After the first time, the chain takes no event that it already has.
    /// </summary>
    private static bool RepeatsAnOverflow(Plan plan, Flow flow) =>
        flow.Chain is { IsActive: true, First._hasOverflowed: true } chain && chain.Types().Contains(plan.EventType);

    /// <summary>The events on this thread's stack that follow a link, down to a depth.</summary>
    private static Type?[] Counted(Chain? link, int depth)
    {
        var from = link?.Depth ?? 0;
        return depth > from && _threadTypes is { } types && types.Length >= depth ? types[from..depth] : [];
    }

    /// <summary>The events of the chain, from this link back to the first.</summary>
    private IEnumerable<Type?> Types()
    {
        for (var link = this; link is not null; link = link._parent)
        {
            foreach (var type in link._between.Append(link._eventType).Reverse())
            {
                yield return type;
            }
        }
    }
}
