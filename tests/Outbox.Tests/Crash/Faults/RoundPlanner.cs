using System.Diagnostics;

namespace Phased.Outbox.Tests.Crash;

/// <summary>
/// Chooses where the faults of one round strike. So that some work is always healthy, it spares one machine of today's
/// version, and lets only one tenant be unreachable.
/// </summary>
internal sealed class RoundPlanner
{
    private readonly Cluster _cluster;
    private readonly PrivateServer _server;
    private readonly Random _random;
    private readonly Hand _hand;
    private readonly Machine _spared;
    private readonly Node _withHeldCalls;
    private readonly List<Machine> _victims;
    private readonly TenantDatabase _unreachable;
    private readonly TenantDatabase _reachable;
    private readonly List<string> _freeObservers = [.. ObserverNames.Immediate];
    private bool _hasOutage;

    /// <param name="cluster">It has two tenants.</param>
    /// <param name="server">The server of the first tenant.</param>
    /// <param name="random">Makes every choice.</param>
    /// <param name="hand">The kinds of fault.</param>
    public RoundPlanner(Cluster cluster, PrivateServer server, Random random, Hand hand)
    {
        (_cluster, _server, _random, _hand) = (cluster, server, random, hand);
        _spared = Pick(cluster.Machines.Where(machine => !machine.Node.IsRelease));
        var others = cluster.Machines.Where(machine => machine != _spared).ToList();
        _withHeldCalls = Pick(others.Select(machine => machine.Node).Where(node => !node.IsRelease));
        _victims = hand.Spread == Spread.Apart ? others.FindAll(machine => machine.Node != _withHeldCalls) : others;
        _unreachable = hand.Kinds.Contains(FaultKind.DatabaseRestart) ? cluster.Tenants[0] : Pick(cluster.Tenants);
        _reachable = cluster.Tenants.Single(tenant => tenant != _unreachable);
    }

    /// <summary>A silent node takes its observer first, since it has the fewest to choose from.</summary>
    public SortedList<FaultKind, Fault> Plan() =>
        new(_hand.Kinds.OrderBy(kind => kind != FaultKind.SilentNode).ThenBy(kind => kind).ToDictionary(kind => kind, Create));

    private Fault Create(FaultKind kind) => kind switch
    {
        FaultKind.LockedUserRow => new LockedUserRow(
            _cluster.Journal, _withHeldCalls, _reachable, TakeObserver(name => ObserverNames.IsTransactional(name) && !IsTimed(name))),
        FaultKind.HangUntilTimeout => Hang(CommandKind.HangHeedingToken, _withHeldCalls, PickTenant(), IsTimed),
        FaultKind.HangIgnoringToken => Hang(CommandKind.HangIgnoringToken, _withHeldCalls, PickTenant(), _ => true),
        FaultKind.LockedOutboxRows => new LockedOutboxRows(_reachable),
        FaultKind.SilentNode => SilenceNode(Pick(_victims)),
        FaultKind.SilentTenant => Outage(new BrokenLinks(_cluster.Machines, [_unreachable], PickSilence())),
        FaultKind.RefusingTenant => Outage(new BrokenLinks(_cluster.Machines, [_unreachable], Interruption.Refusal)),
        FaultKind.DatabaseRestart => Outage(new DatabaseRestart(_server, _unreachable, Pick([Shutdown.Clean, Shutdown.Crash]))),
        FaultKind.Redeployment => new Replacement(Pick(_victims), Shutdown.Clean),
        FaultKind.Freeze => new Freeze(Pick(_victims)),
        FaultKind.Kill => new Replacement(Pick(_victims), Shutdown.Crash),
        _ => throw new UnreachableException(),
    };

    private Fault SilenceNode(Machine machine)
    {
        var tenant = PickTenant();
        var links = new BrokenLinks([machine], Pick<IReadOnlyList<TenantDatabase>>([[tenant], _cluster.Tenants]), PickSilence());
        bool Suits(string observer) => ObserverNames.Ordered.Contains(observer) && !IsTimed(observer);

        // The release does not cancel a call while it is cut off.
        return machine.Node.IsRelease ? links : new CutOffCalls(Hang(CommandKind.HangHeedingToken, machine.Node, tenant, Suits), links);
    }

    /// <summary>After the first outage of a round, the tenant has no more calls to hold.</summary>
    private Fault Outage(Fault outage)
    {
        if (_hasOutage)
        {
            return outage;
        }

        _hasOutage = true;
        return new OutageDuringCalls(Hang(CommandKind.HangHeedingToken, _spared.Node, _unreachable, ObserverNames.IsTransactional), outage);
    }

    private HeldCalls Hang(CommandKind how, Node node, TenantDatabase tenant, Func<string, bool> suits) =>
        new(how, _cluster.Journal, node, tenant, TakeObserver(suits));

    private bool IsTimed(string observer) => _cluster.TimedObservers.Contains(observer);

    private string TakeObserver(Func<string, bool> suits)
    {
        var observer = Pick(_freeObservers.Where(suits));
        _freeObservers.Remove(observer);
        return observer;
    }

    private TenantDatabase PickTenant() => _hand.Spread == Spread.Apart ? _reachable : Pick(_cluster.Tenants);

    private Interruption PickSilence() => Pick([Interruption.SilenceThenResume, Interruption.SilenceThenReset]);

    private T Pick<T>(IEnumerable<T> choices) => _random.GetItems(choices.ToArray(), 1)[0];
}
