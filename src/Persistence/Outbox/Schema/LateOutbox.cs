namespace Phased;

/// <summary>
/// Holds back the calls of <c>AddOutbox</c> and <c>AddEventJournal</c> on this thread, so that the code after them does not see the
/// outbox.
/// </summary>
internal sealed class LateOutbox : IDisposable
{
    [ThreadStatic]
    private static LateOutbox? _current;

    private readonly List<Action> _calls = [];

    public LateOutbox() => _current = this;

    public static bool TryPostpone(Action call)
    {
        _current?._calls.Add(call);
        return _current is not null;
    }

    /// <summary>Makes the calls that were held back.</summary>
    public void Add()
    {
        _current = null;
        _calls.ForEach(static call => call());
    }

    public void Dispose() => _current = null;
}
