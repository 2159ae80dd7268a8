namespace Phased.Outbox;

/// <summary>
/// Whether a database has enough to do for the connection that its pool would then keep for minutes. Races only blur the count.
/// </summary>
internal sealed class Traffic
{
    /// <summary>After how many milliseconds without a row the count starts again.</summary>
    public const double Pause = 3_000;

    private const int RowsWorthAPool = 32;

    private double _latestAt = Moment.AtOnce;
    private int _rows;

    public bool IsWorthAPool => _rows >= RowsWorthAPool && IsRecent;

    public double LatestAt => Volatile.Read(ref _latestAt);

    private bool IsRecent => Moment.Now - LatestAt < Pause;

    /// <summary>The application has just used the pool itself, so that has a connection anyway.</summary>
    public void OnWritten() => OnDelivering(RowsWorthAPool);

    public void OnDelivering(int rows)
    {
        _rows = Math.Min((IsRecent ? _rows : 0) + rows, RowsWorthAPool);
        Volatile.Write(ref _latestAt, Moment.Now);
    }
}
