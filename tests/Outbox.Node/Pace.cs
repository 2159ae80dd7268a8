namespace Phased.Outbox.Node;

/// <summary>Slows a writer down on a loaded machine, where it would otherwise write more than the nodes can deliver.</summary>
public sealed class Pace
{
    private static readonly TimeSpan UsualTransaction = TimeSpan.FromMilliseconds(15);

    private readonly Lock _gate = new();
    private TimeSpan _latest;
    private TimeSpan _previous;

    public void NoteTransaction(TimeSpan duration)
    {
        lock (_gate)
        {
            (_previous, _latest) = (_latest, duration);
        }
    }

    /// <summary>One slow transaction does not count, since it has probably met a fault.</summary>
    public TimeSpan Stretch(TimeSpan pause)
    {
        lock (_gate)
        {
            var shorter = _latest < _previous ? _latest : _previous;
            return pause * Math.Clamp(shorter / UsualTransaction, 1, 10);
        }
    }
}
