using System.Text.Json.Serialization;
using Microsoft.AspNetCore.Builder;
using RabbitMQ.Client;

namespace Library;

public sealed record Broker(Uri Uri, string Exchange)
{
    public const string Service = "library";

    public async Task DeleteQueuesAsync()
    {
        await using var connection = await new ConnectionFactory { Uri = Uri }.CreateConnectionAsync();
        await using var channel = await connection.CreateChannelAsync();
        await channel.QueueDeleteAsync($"{Exchange}.{Service}");
        await channel.QueueDeleteAsync($"{Exchange}.{Service}.dead");
        await channel.ExchangeDeleteAsync(Exchange);
    }
}

public static class Setup
{
    public static void AddLibrary(this IServiceCollection services, DirectoryInfo folder, Broker broker)
    {
        services.AddSingleton<Journal>().AddKeyedSingleton("greeting", "hello");
        services.AddScoped<Tenant>().AddScoped<IContextCarrier>(scope => scope.GetRequiredService<Tenant>());
        services.AddDbContext<ShopDb>(o => o.UseSqlite($"Data Source={folder.FullName}/shop.db"));
        services.AddHealthChecks().AddEventChecks(o => o.MaxDeadLetters = 0);
        services.Configure<HttpScopeOptions>(o => o.ConversationParameter = "draft");
        services.AddBeans();

        var events = services.AddEvents(o =>
        {
            o.QueueCapacity = 100;
            o.WhenQueueIsFull = WhenQueueIsFull.Wait;
            o.ObserverFilter = observer => observer.MethodName != "Disabled";
        });
        events.AddMiddleware<Wrapper>().AddRecorder().AddDashboard();
        events.AddPersistence<ShopDb>(o =>
        {
            o.Outbox.PollInterval = TimeSpan.FromMilliseconds(100);
            o.Outbox.JsonOptions.Converters.Add(new JsonStringEnumConverter());
        });
        events.AddRabbitMq(o =>
        {
            o.Uri = broker.Uri;
            o.Exchange = broker.Exchange;
            o.Service = Broker.Service;
            o.Prefetch = 8;
            o.FirstRetryDelay = TimeSpan.FromMilliseconds(100);
            o.JsonOptions.Converters.Add(new JsonStringEnumConverter());
            o.Publish<ParcelSent>();
            o.Subscribe<ParcelSent>(concurrency: 2, maxAttempts: 3);
            o.Subscribe<ParcelLost>(s => s.Context = typeof(ShopDb));
        });
    }

    public static async Task StartLibraryAsync(this WebApplication app)
    {
        app.MapEventDashboard();
        app.MapHealthChecks("/health");
        app.MapGet("/cart", (Counter counter) => counter.Add());
        app.MapGet("/sign-out", (ISessionScope session) => session.Invalidate());
        app.MapGet("/begin", (IConversation conversation) => conversation.Begin("first"));
        app.MapGet("/line", (Draft draft) => ++draft.Lines);

        await using (var scope = app.Services.CreateAsyncScope())
        {
            await scope.ServiceProvider.GetRequiredService<ShopDb>().Database.EnsureCreatedAsync();
        }

        await app.StartAsync();
    }
}
