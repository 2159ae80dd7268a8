using Npgsql;

namespace Phased.Outbox.Tests;

public sealed class PostgresFaultTests() : OutboxTest(Store.Postgres)
{
    [Fact]
    public async Task Instance_CutOffDuringAnOrderedCall_CancelsItAndGoesOnOverANewConnection()
    {
        using var relay = new Relay(Database);
        Script.OnCall = call => Script.Started.Count == 1 ? Task.Delay(Timeout.Infinite, call.Token) : Task.CompletedTask;
        var patient = $"{relay.ConnectionString};Command Timeout=0";
        var app = await StartAsync(o => o.Lease = TimeSpan.FromSeconds(1), events => events.Services.AddDbContext<ShopDb>(o => o.UseNpgsql(patient)));
        await app.CommitAsync(new Stepped("k", 1), new Stepped("k", 2));
        await Script.StartedAsync(1);

        relay.SilenceOpenConnections();

        await Script.FinishedAsync(2);
        Assert.Equal([(1, 1), (1, 1), (2, 1)], Script.Started.Select(call => (call.Number, call.Metadata.Attempt)));
        Assert.Contains(app.Logs.Problems, entry => entry.EventId.Id == 171);
    }

    [Fact]
    public async Task Error_ThatTheDatabasesEncodingCannotHold_IsStoredWithEscapes()
    {
        var name = $"latin_{Guid.NewGuid():N}";
        var latin = new NpgsqlConnectionStringBuilder(Database.ConnectionString) { Database = name }.ToString();
        await SqlAsync($"create database {name} encoding 'LATIN1' lc_collate 'C' lc_ctype 'C' template template0");
        try
        {
            Script.OnCall = call => call.Number % 2 == 0 ? throw new ArgumentException("5 € too few") : Task.CompletedTask;
            var app = await StartAsync(more: events => events.Services.AddDbContext<ShopDb>(o => o.UseNpgsql(latin)));
            await app.InScopeAsync((db, _) => db.Database.EnsureCreatedAsync());

            await app.CommitAsync(Enumerable.Range(1, 20).Select(n => new Guarded(n)));

            await app.UntilAsync(pending: 0, dead: 10);
            Assert.All(await app.DeadAsync(), letter => Assert.Contains(@"5 \u20ac too few", letter.Error));
            await app.Host.StopAsync();
        }
        finally
        {
            await SqlAsync($"drop database {name} with (force)");
        }
    }
}
