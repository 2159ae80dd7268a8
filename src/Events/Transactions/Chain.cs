namespace Phased;

/// <summary>
/// One link in a chain of events fired by inline observers of events. Links on one stack are only counted, per thread,
/// which is free. A link becomes an object when it must outlive an await or wait for a commit.
/// </summary>
/// <param name="eventType">The type of its event.</param>
/// <param name="depth">How many events the chain has, up to this one.</param>
/// <param name="parent">The nearest link before it that is an object.</param>
/// <param name="between">The events between the two, which were only counted.</param>
internal sealed class Chain(Type eventType, int depth, Chain? parent, Type?[] between)
{
    /// <summary>The depth of the event whose observer this thread is in.</summary>
    [ThreadStatic]
    internal static int ThreadDepth;

    private readonly Chain? _parent = parent;
    private readonly Chain? _first = parent?.First;
    private bool _hasOverflowed;

    public int Depth => depth;

    /// <summary>Whether observers of this link are running. Work that one of them left behind starts a new chain.</summary>
    public bool IsActive { get; set; }

    /// <summary>Whether an after-phase observer has met the limit anywhere in the chain.</summary>
    public bool HasOverflowed => First._hasOverflowed;

    private Chain First => _first ?? this;

    private IEnumerable<Type?> OwnTypes => between.Append(eventType);

    public void OnOverflow() => First._hasOverflowed = true;

    /// <summary>The events of the chain, from this link back to the first.</summary>
    public IEnumerable<Type?> Types()
    {
        for (var link = this; link is not null; link = link._parent)
        {
            foreach (var type in link.OwnTypes.Reverse())
            {
                yield return type;
            }
        }
    }
}
