using AngleSharp.Dom;
using Phased.Outbox;

namespace Phased.Tests.Dashboard;

/// <summary>A site without EF Core whose outbox has a journal, and what its operator does.</summary>
public static class Shop
{
    public static Task<Site> StartAsync(
        TestDatabase database,
        Action<IServiceCollection>? services = null,
        Action<OutboxOptions>? outbox = null,
        Action<WebApplication>? map = null) =>
        StartAsync(database.Store, _ => database, services, outbox, map);

    public static Task<Site> StartAsync(
        Store store,
        Func<IServiceProvider, TestDatabase> databaseOf,
        Action<IServiceCollection>? services,
        Action<OutboxOptions>? outbox,
        Action<WebApplication>? map = null)
    {
        var dialect = store switch
        {
            Store.Sqlite => SqlDialect.Sqlite,
            Store.Postgres => SqlDialect.PostgreSql,
            _ => SqlDialect.MySql,
        };
        void Configure(OutboxOptions options)
        {
            (options.CreateTables, options.Journal) = (true, true);
            outbox?.Invoke(options);
        }

        return Site.StartAsync(
            all =>
            {
                all.AddSingleton<Courier>().AddSingleton<Shipping>().AddSingleton<Mail>().AddLibrary();
                all.AddEvents(Mail.RetryHourly).AddOutbox(dialect, scope => databaseOf(scope).CreateConnection(), Configure).AddDashboard();
                services?.Invoke(all);
            },
            map);
    }

    public static Task<long> CountAsync(this Site site, DeliveryState state) => site.Get<IDeliveries>().CountAsync(new() { State = state });

    public static Task UntilAsync(this Site site, DeliveryState state, long count) =>
        Deadline.UntilAsync(async () => await site.CountAsync(state) == count, $"{count} deliveries that are {state}");

    /// <summary>Places orders that cannot be shipped, and waits until all their deliveries have ended.</summary>
    public static async Task StrandAsync(this Site site, string city, params IEnumerable<string> numbers)
    {
        var (dead, delivered) = (await site.CountAsync(DeliveryState.Dead), await site.CountAsync(DeliveryState.Delivered));
        var all = numbers.ToList();
        foreach (var number in all)
        {
            await site.FireAsync(new OrderPlaced(number, city));
        }

        await site.UntilAsync(DeliveryState.Dead, dead + all.Count);
        await site.UntilAsync(DeliveryState.Delivered, delivered + all.Count);
    }

    /// <summary>Gives order 42 a dead letter, a delivery that is retrying, one that is scheduled, and two that are blocked.</summary>
    public static async Task TroubleOrder42Async(this Site site)
    {
        site.Get<Mail>().IsDown = true;
        await site.FireAsync(new OrderPlaced("42", "Atlantis"));
        await site.FireAsync(new OrderPlaced("42", "Porto"));
        await site.FireAsync(new PaymentOverdue("42", DateTimeOffset.UtcNow.AddDays(30)));
        await site.UntilAsync(DeliveryState.Dead, 1);
        await site.UntilAsync(DeliveryState.Retrying, 1);
        await site.UntilAsync(DeliveryState.Blocked, 2);
        site.Get<Mail>().IsDown = false;
    }

    /// <summary>Sends a confirmation, and returns its run's page once nothing is in progress or waiting any more.</summary>
    public static async Task<IDocument> ConfirmAsync(this Site site, IDocument confirmation)
    {
        var response = await site.SubmitAsync(confirmation.QuerySelector("form.dialog"));
        var address = response.EnsureSuccessStatusCode().RequestMessage!.RequestUri!.PathAndQuery;
        await Deadline.UntilAsync(async () => (await site.OpenAsync(address)).QuerySelector("#run[data-live]") is null);
        return await site.OpenAsync(address);
    }

    public static IElement Link(this IParentNode node, string text) =>
        Assert.Single(node.QuerySelectorAll("a"), link => link.TextContent.Trim() == text);

    public static async Task<IDocument> ReadAsync(this HttpResponseMessage response) => Site.Parse(await response.Content.ReadAsStringAsync());
}
