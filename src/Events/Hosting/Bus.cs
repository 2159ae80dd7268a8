using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Options;

namespace Phased;

/// <summary>The parts that Injection and RabbitMq do not yet take in their constructors.</summary>
internal sealed class Bus(IServiceProvider root)
{
    public IServiceProvider Root => Scopes.Root;

    public Scopes Scopes { get; } = root.GetRequiredService<Scopes>();

    public EventOptions Options { get; } = root.GetRequiredService<IOptions<EventOptions>>().Value;

    public TimeProvider Time { get; } = root.GetService<TimeProvider>() ?? TimeProvider.System;

    public ObserverCatalog Observers { get; } = root.GetRequiredService<ObserverCatalog>();

    public ITransactionSource? Persistence { get; } = root.GetService<ITransactionSource>();

    public Bus Work => this;

    public Bus Failures => this;

    public Bus Dispatcher => this;

    public Bus Planner => this;

    private PhasedLog Log { get; } = root.GetRequiredService<PhasedLog>();

    private Resources Resources { get; } = root.GetRequiredService<Resources>();

    private WorkRunner Runner { get; } = root.GetRequiredService<WorkRunner>();

    private FiringServices Firing { get; } = root.GetRequiredService<FiringServices>();

    public void TryLog(Action<ILogger> write)
    {
        try
        {
            write(Log);
        }
        catch (Exception broken)
        {
            System.Diagnostics.Trace.TraceError("Phased could not write to the log: {0}", broken);
        }
    }

    public void Check(TransactionalAttribute attribute) => ResourceFor(attribute.Context);

    public ITransactionResource ResourceFor(Type? context) => Resources.Of(context);

    public ValueTask RunAsync(IServiceProvider services, TransactionalAttribute attribute, WorkBody body, bool async, CancellationToken token) =>
        Runner.RunAsync(services, ResourceFor(attribute.Context), attribute, body, new Execution(!async, token));

    public ValueTask RunAsync(
        IServiceProvider services, ITransactionResource resource, Propagation propagation, WorkBody body, bool async, CancellationToken token) =>
        Runner.RunAsync(services, resource, propagation, body, new Execution(!async, token));

    public Route PlanForReceived(Type type) => Firing.Router.ForReceived(type);

    public ValueTask FireAsync(EventSource source, Route route, object payload, BackgroundWaiter? waiter, bool async, CancellationToken token)
    {
        var origin = new FireOrigin(Scopes, source.Services) { ReceivedId = source.ReceivedId };
        return Firing.Dispatcher.FireAsync(new Firing(origin, route, payload) { Waiter = waiter }, new Execution(!async, token));
    }
}

internal sealed record EventSource(Bus Bus, IServiceProvider Services)
{
    public Guid? ReceivedId { get; init; }
}
