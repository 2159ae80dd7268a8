using Phased;

namespace Snippets.Observers;

public interface IOrderEvent
{
    Guid OrderId { get; }
}

public interface IMailer
{
    Task SendAsync(Guid orderId, CancellationToken token);
}

public sealed record Saved<T>(T Entity);

public sealed class Stock
{
    private readonly HashSet<Guid> _reserved = [];

    public void Reserve(Guid orderId) => _reserved.Add(orderId);
}

public sealed record OrderPlaced(Guid OrderId) : IOrderEvent;

public sealed class Checkout(IEvent<OrderPlaced> placed)
{
    public ValueTask PlaceAsync(Guid orderId) => placed.FireAsync(new OrderPlaced(orderId));
}

public sealed class Fulfilment(IMailer mailer)
{
    public void Reserve([Observes] OrderPlaced e, Stock stock) => stock.Reserve(e.OrderId);

    public Task Confirm([ObservesAsync] OrderPlaced e, CancellationToken token) => mailer.SendAsync(e.OrderId, token);
}

public sealed class Audit(ILogger<Audit> logger)
{
    public void OnOrder([Observes] IOrderEvent e, EventMetadata metadata) =>
        logger.LogInformation("{Event} {Id} for order {Order}", metadata.EventType.Name, metadata.Id, e.OrderId);

    public void OnSaved<T>([Observes] Saved<T> e)
        where T : class => logger.LogInformation("Saved a {Type}", typeof(T).Name);
}

public sealed class Poller : BackgroundService
{
    protected override Task ExecuteAsync(CancellationToken stoppingToken) => Task.CompletedTask;
}

public static class Setup
{
    public static void Add(IServiceCollection services)
    {
        services.AddSingleton<Poller>();
        services.AddHostedService(provider => provider.GetRequiredService<Poller>());
    }
}
