using Phased.Tests.Worker;

namespace Phased.Tests.Services;

/// <summary>One test's share of a broker.</summary>
public abstract class TestBroker
{
    /// <summary>The exchange, topic or stream of its services.</summary>
    public string Place { get; } = $"test-{Guid.NewGuid():N}";

    /// <summary>A second one, for types that name their own.</summary>
    public string OtherPlace => $"{Place}-other";

    /// <summary>Skips the test if there is no such broker.</summary>
    public abstract Task ConnectAsync();

    public abstract void AddTo(EventsBuilder events, Action<MessagingOptions> configure);

    /// <summary>Gives a type the <see cref="OtherPlace"/>.</summary>
    public abstract void Move(RouteOptions route);

    /// <summary>Removes the places, and what the named services have declared.</summary>
    public abstract Task CleanUpAsync(IReadOnlySet<string> services);
}

/// <summary>A broker that other processes can reach.</summary>
public abstract class RealBroker(string kind) : TestBroker
{
    public string Address { get; protected set; } = "";

    public override void AddTo(EventsBuilder events, Action<MessagingOptions> configure) => Brokers.Add(events, kind, Address, Place, configure);

    public WorkerProcess StartProcess(string service, params string[] database) => new([kind, Address, Place, service, .. database]);
}

/// <summary>A broker that one test has to itself.</summary>
public interface IRestartable
{
    /// <summary>Ends it as a crash would.</summary>
    Task KillAsync();

    /// <summary>Starts it again at the same address, with what it had stored.</summary>
    Task StartAsync();
}
