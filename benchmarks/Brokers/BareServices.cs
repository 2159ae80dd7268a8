using System.Text.Json;
using System.Threading.Channels;
using Microsoft.EntityFrameworkCore;

namespace Benchmarks.Brokers;

/// <summary>A shop and a warehouse on a bare client, which write only the order and the receipt. A crash loses or repeats events.</summary>
internal class BareServices(Stage stage)
{
    private const int ConfirmsInFlight = 128;

    private Func<string, byte[], Task> _publish = null!;

    protected Stage Stage => stage;

    public async Task StartAsync(IBroker broker, string name) => _publish = await broker.StartBareAsync($"{stage.Name}_{name}", async body =>
    {
        await using (var db = stage.Contexts.CreateDbContext())
        {
            await ReceiveAsync(db, JsonSerializer.Deserialize<CloudEvent>(body.Span, JsonSerializerOptions.Web)!);
        }

        stage.CountCommit();
    });

    public virtual Task StreamAsync(int count) => Stage.InParallelAsync(count, ConfirmsInFlight, _ => PublishAsync(RowOf(OrderPlaced.New())));

    /// <summary>A writer does not wait for its confirm, just as one with an outbox does not.</summary>
    public async Task PlaceOrdersAsync(int count)
    {
        var confirms = new Task[count];
        await Stage.InParallelAsync(count, Stage.Workers, async i =>
        {
            var placed = OrderPlaced.New();
            var row = RowOf(placed);
            await using var db = stage.Contexts.CreateDbContext();
            db.Orders.Add(new Order(placed.OrderId));
            Keep(db, row);
            await db.SaveChangesAsync();
            confirms[i] = PublishAsync(row);
        });
        await Task.WhenAll(confirms);
    }

    protected static SentRow RowOf(OrderPlaced placed)
    {
        var message = new CloudEvent("1.0", Guid.CreateVersion7(), "shop", OrderPlaced.Name, DateTimeOffset.UtcNow, "application/json", placed);
        return new(message.Id, JsonSerializer.SerializeToUtf8Bytes(message, JsonSerializerOptions.Web));
    }

    protected virtual void Keep(ShopDb db, SentRow row)
    {
    }

    protected virtual Task PublishAsync(SentRow row) => _publish(row.Id.ToString(), row.Body);

    protected virtual Task ReceiveAsync(ShopDb db, CloudEvent message)
    {
        db.Receipts.Add(new Receipt(message.Data.OrderId));
        return db.SaveChangesAsync();
    }

    internal sealed record CloudEvent(string Specversion, Guid Id, string Source, string Type, DateTimeOffset Time, string Datacontenttype, OrderPlaced Data);
}

/// <summary>The same with the least that an outbox and an inbox need: a row for each event on each side, and no leases or recovery.</summary>
internal sealed class BareServicesWithRows : BareServices
{
    private static readonly TimeSpan DeletePause = TimeSpan.FromMilliseconds(20);

    private readonly Channel<Guid> _confirmed = Channel.CreateUnbounded<Guid>();

    public BareServicesWithRows(Stage stage)
        : base(stage) => _ = DeleteConfirmedAsync();

    public override Task StreamAsync(int count) => Stage.InParallelAsync((count + Stage.Batch - 1) / Stage.Batch, Stage.Workers, async batch =>
    {
        var rows = Enumerable.Range(0, Math.Min(Stage.Batch, count - (batch * Stage.Batch))).Select(_ => RowOf(OrderPlaced.New())).ToList();
        var (ids, bodies) = (rows.Select(row => row.Id).ToArray(), rows.Select(row => row.Body).ToArray());
        await using (var db = Stage.Contexts.CreateDbContext())
        {
            await db.Database.ExecuteSqlAsync($"""insert into "Sent" ("Id", "Body") select * from unnest({ids}, {bodies})""");
        }

        await Task.WhenAll(rows.Select(PublishAsync));
    });

    protected override void Keep(ShopDb db, SentRow row) => db.Sent.Add(row);

    protected override async Task PublishAsync(SentRow row)
    {
        await base.PublishAsync(row);
        _confirmed.Writer.TryWrite(row.Id);
    }

    protected override async Task ReceiveAsync(ShopDb db, CloudEvent message)
    {
        await using var transaction = await db.Database.BeginTransactionAsync();
        db.Database.AutoSavepointsEnabled = false;
        if (await db.Database.ExecuteSqlAsync($"""insert into "Received" ("Id") values ({message.Id}) on conflict do nothing""") == 1)
        {
            await base.ReceiveAsync(db, message);
        }

        await transaction.CommitAsync();
    }

    private async Task DeleteConfirmedAsync()
    {
        while (await _confirmed.Reader.WaitToReadAsync())
        {
            await Task.Delay(DeletePause);
            var ids = new List<Guid>();
            while (_confirmed.Reader.TryRead(out var id))
            {
                ids.Add(id);
            }

            await using var db = Stage.Contexts.CreateDbContext();
            await db.Database.ExecuteSqlAsync($"""delete from "Sent" where "Id" = any({ids})""");
        }
    }
}
