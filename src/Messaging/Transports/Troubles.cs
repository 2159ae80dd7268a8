namespace Phased.Messaging;

/// <summary>Something that keeps messages from being sent or received at present.</summary>
/// <param name="Purpose">What it hinders, as in <c>publishing</c>.</param>
/// <param name="Cause">What is wrong.</param>
[Experimental(Seams.DiagnosticId)]
public sealed record BrokerProblem(string Purpose, string Cause);

/// <summary>The present problems of one link. Each lasts while anybody has it, so that a long outage is logged once.</summary>
internal sealed class Troubles(string purpose)
{
    private readonly Dictionary<BrokerProblem, int> _holders = [];

    public IEnumerable<BrokerProblem> Problems
    {
        get
        {
            lock (_holders)
            {
                return [.. _holders.Keys];
            }
        }
    }

    public Trouble Add(Exception cause)
    {
        // A client wraps the cause in words that say little. A refusal is a transport's own, and adds advice.
        var problem = new BrokerProblem(purpose, (cause as MessageRefusedException ?? cause.GetBaseException()).Message);
        lock (_holders)
        {
            var others = _holders.GetValueOrDefault(problem);
            _holders[problem] = others + 1;
            return new(this, problem) { IsNew = others == 0 };
        }
    }

    public void Remove(BrokerProblem problem)
    {
        lock (_holders)
        {
            if (--_holders[problem] == 0)
            {
                _holders.Remove(problem);
            }
        }
    }
}

/// <summary>One holder's share in a problem.</summary>
internal sealed class Trouble(Troubles troubles, BrokerProblem problem) : IDisposable
{
    private bool _hasEnded;

    public BrokerProblem Problem => problem;

    /// <summary>Whether nobody had the problem before.</summary>
    public bool IsNew { get; init; }

    public void Dispose()
    {
        if (!Interlocked.Exchange(ref _hasEnded, true))
        {
            troubles.Remove(problem);
        }
    }
}
