namespace Phased.Outbox;

/// <summary>Whether a connection goes through its driver's pool.</summary>
internal enum Pooling
{
    AsConfigured,
    Off,
}

/// <summary>
/// Keeps the idle tenants of one source cheap. Each that has a connection string of its own has a pool of its own, in which polling
/// would keep a connection open for good. So where there are many, an idle one is visited without its pool, and less often.
/// </summary>
internal sealed class Dormancy(string source, PhasedLog log)
{
    /// <summary>Up to this many pools, none is ever dormant.</summary>
    public const int MostPools = 16;

    private const double RetryTrialAfter = 600_000;

    /// <summary>The pause between two polls of the source's dormant databases, each of which costs its server a new connection.</summary>
    private static readonly TimeSpan PollSpacing = TimeSpan.FromMilliseconds(25);

    private volatile bool _worksUnpooled;
    private double _trialAt = Moment.AtOnce;
    private bool _hasWarned;

    /// <summary>How many databases of the source have an address of their own.</summary>
    public int Pools { get; set; }

    public bool Applies => Pools > MostPools && (_worksUnpooled || Moment.Now >= Volatile.Read(ref _trialAt));

    public TimeSpan PollInterval => Pools * PollSpacing;

    /// <summary>
    /// Turning the pool off changes the connection string, and a connection from a data source then loses what that would have set
    /// on it, such as its password. So it is done only if one database has looked the same both ways.
    /// </summary>
    /// <param name="look">Connects, and describes what it finds. Null if the connection's string must not be changed.</param>
    public async ValueTask<Pooling> ChooseAsync(Func<Pooling, ValueTask<string>>? look)
    {
        if (look is not null && (_worksUnpooled || await TryAsync(look).ConfigureAwait(false)))
        {
            _worksUnpooled = true;
            return Pooling.Off;
        }

        Volatile.Write(ref _trialAt, Moment.Now + RetryTrialAfter);
        if (!Interlocked.Exchange(ref _hasWarned, true))
        {
            log.IdleTenantsKeepConnections(Pools, source);
        }

        return Pooling.AsConfigured;
    }

    private static async ValueTask<bool> TryAsync(Func<Pooling, ValueTask<string>> look)
    {
        var usual = await look(Pooling.AsConfigured).ConfigureAwait(false);
        try
        {
            return await look(Pooling.Off).ConfigureAwait(false) == usual;
        }
        catch (Exception exception) when (exception is not OperationCanceledException)
        {
            return false;
        }
    }
}
