using System.Text.Json;
using System.Threading.Channels;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Npgsql;

namespace Benchmarks.Durable.Contestants;

/// <summary>
/// The floor plus the cheapest delivery: a hand-over in memory after the commit, and batched deletes.
/// A yardstick only: it has no recovery, retries or leases.
/// </summary>
public sealed class MinimalOutbox : Contestant
{
    private readonly Channel<OutboxRow> _committed = Channel.CreateBounded<OutboxRow>(1024);
    private readonly Channel<Guid> _done = Channel.CreateBounded<Guid>(1024);

    public override string Name => "Floor + hand-over + batched delete (yardstick)";
    public override string[] Tables => ["shop.outbox"];
    public override string PendingSql => "select exists (select from shop.outbox)";

    public override Task<IHost> StartAsync(string connectionString)
    {
        _ = Task.Run(HandleAsync);
        _ = Task.Run(() => DeleteAsync(NpgsqlDataSource.Create(connectionString)));
        return NewHost().ConfigureServices(s => AddDb<OutboxDb>(s, connectionString)).StartAsync();
    }

    public override async Task PlaceOrderAsync(IServiceProvider scope, Order order)
    {
        var db = scope.GetRequiredService<OutboxDb>();
        db.Place(order);
        var row = db.Outbox.Add(OutboxRow.For(order)).Entity;
        await db.SaveChangesAsync();
        await _committed.Writer.WriteAsync(row);
    }

    private async Task HandleAsync()
    {
        await foreach (var row in _committed.Reader.ReadAllAsync())
        {
            Probe.Handled(JsonSerializer.Deserialize<OrderPlaced>(row.Payload)!);
            await _done.Writer.WriteAsync(row.Id);
        }
    }

    private async Task DeleteAsync(NpgsqlDataSource database)
    {
        while (await _done.Reader.WaitToReadAsync())
        {
            var ids = new List<Guid>();
            while (_done.Reader.TryRead(out var id))
            {
                ids.Add(id);
            }
            await using var command = database.CreateCommand("""delete from shop.outbox where "Id" = any($1)""");
            command.Parameters.AddWithValue(ids);
            await command.ExecuteNonQueryAsync();
        }
    }
}
