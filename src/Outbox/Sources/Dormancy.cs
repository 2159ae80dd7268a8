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
internal sealed class Dormancy
{
    /// <summary>Up to this many pools, none is ever dormant.</summary>
    public const int MostPools = 16;

    /// <summary>For how many milliseconds after its last row a database counts as active.</summary>
    public const double ActiveFor = 30_000;

    private const double RetryTrialAfter = 600_000;

    /// <summary>The pause between two polls of the source's dormant databases, each of which costs its server a new connection.</summary>
    private static readonly TimeSpan PollSpacing = TimeSpan.FromMilliseconds(25);

    private volatile bool _worksUnpooled;
    private double _trialAt = Moment.AtOnce;

    /// <summary>How many databases of the source have an address of their own.</summary>
    public int Pools { get; set; }

    public bool Applies => Pools > MostPools && (_worksUnpooled || Moment.Now >= Volatile.Read(ref _trialAt));

    public TimeSpan PollInterval => Pools * PollSpacing;

    /// <summary>
    /// Turning the pool off changes the connection string, and a connection from a data source then loses what that would have set
    /// on it, such as its password. So it is done only if one database has looked the same both ways.
    /// </summary>
    /// <param name="look">Connects, and describes what it finds.</param>
    public async ValueTask<Pooling> ChooseAsync(Func<Pooling, ValueTask<string>> look)
    {
        if (!_worksUnpooled)
        {
            var usual = await look(Pooling.AsConfigured).ConfigureAwait(false);
            _worksUnpooled |= await LooksLikeAsync(usual, look).ConfigureAwait(false);
            Volatile.Write(ref _trialAt, Moment.Now + RetryTrialAfter);
        }

        return _worksUnpooled ? Pooling.Off : Pooling.AsConfigured;
    }

    private static async ValueTask<bool> LooksLikeAsync(string usual, Func<Pooling, ValueTask<string>> look)
    {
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
