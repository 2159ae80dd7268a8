namespace Phased;

/// <summary>
/// How a fire or a transaction refers to a context. Either can outlast its use of that, which a pool then gives to somebody
/// else.
/// </summary>
internal class ContextReference(HookedContext context)
{
    private readonly int _resetCount = context.ResetCount;

    public HookedContext Context { get; } = context;

    /// <summary>Whether the context has been disposed or pooled since this reference was made.</summary>
    public bool IsGone => Context.ResetCount != _resetCount;
}
