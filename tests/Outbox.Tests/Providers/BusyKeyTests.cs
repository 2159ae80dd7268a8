using System.Collections.Concurrent;
using System.Data;
using System.Data.Common;
using Dapper;
using Microsoft.EntityFrameworkCore.Diagnostics;
using Microsoft.Extensions.Hosting;
using Npgsql;

namespace Phased.Outbox.Tests;

/// <summary>What an instance keeps between the events of a key that has a backlog.</summary>
public sealed class BusyKeyTests() : OutboxTest(Store.Postgres)
{
    private const int Events = 100;

    [Fact]
    public async Task Backlog_OfATenantInAnAsyncLocal_IsDeliveredWithFewContextsThatAreAllDisposed()
    {
        await SqlAsync(SqlDialect.PostgreSql.CreateScript("a"));
        var (tenant, contexts) = (new AmbientTenant(), new ConcurrentQueue<ScopeWatch>());
        void PerSchema(EventsBuilder events) => events.Services
            .AddSingleton<IContextCarrier>(tenant)
            .AddSingleton<IOutboxTenants>(new TenantList { Names = { "a" } })
            .AddScoped<ScopeWatch>()
            .AddDbContext<ShopDb>((scope, options) =>
            {
                contexts.Enqueue(scope.GetRequiredService<ScopeWatch>());
                Database.Configure(options.AddInterceptors(tenant));
            });
        var writer = await StartAsync(WriteOnly, PerSchema);
        async Task StoreAsTenantAsync()
        {
            tenant.Name.Value = "a";
            await writer.CommitAsync(Backlog());
        }

        await StoreAsTenantAsync();
        var undone = new List<long>();
        Script.OnCall = async call => undone.Add(await CountAsync($"a.phased_outbox where seq < {call.Number}"));

        var app = await StartAsync(more: PerSchema);

        await Script.FinishedAsync(Events);
        await app.Host.StopAsync();
        Assert.Equal(Enumerable.Range(1, Events), Script.Numbers);
        Assert.Equal(Enumerable.Repeat(0L, Events), undone);
        Assert.InRange(contexts.Count, 1, Events / 4);
        await Deadline.UntilAsync(() => Task.FromResult(contexts.All(scope => scope.IsDisposed)), "every context to be disposed");
    }

    [Theory]
    [InlineData(ConnectionState.Closed)]
    [InlineData(ConnectionState.Open)]
    public async Task Backlog_WhateverTheStateOfANewConnection_LeavesThePoolToTheObserver(ConnectionState state)
    {
        await StoreAsync(Backlog());

        // One is for the worker.
        await using var pool = NpgsqlDataSource.Create($"{Database.ConnectionString};Maximum Pool Size=2");
        Script.OnCall = async _ => await (await pool.OpenConnectionAsync()).DisposeAsync();
        var builder = Host.CreateEmptyApplicationBuilder(null);
        builder.Services.AddSingleton(Script).AddSingleton(new Books(Store)).AddSingleton<IOutbox, AdminOutbox>()
            .AddEvents(o => o.ObserverFilter = observer => observer.MethodName == nameof(Observers.Step))
            .AddOutbox(Dialect, _ => state == ConnectionState.Open ? pool.OpenConnection() : pool.CreateConnection());
        using var host = builder.Build();

        await host.StartAsync();

        await Script.FinishedAsync(Events);
        await host.StopAsync();
        Assert.Equal(Enumerable.Range(1, Events), Script.Started.Select(call => call.Number));
    }

    private static IEnumerable<Stepped> Backlog() => Enumerable.Range(1, Events).Select(n => new Stepped("k", n));

    private sealed class AmbientTenant : DbConnectionInterceptor, IContextCarrier
    {
        public AsyncLocal<string?> Name { get; } = new();

        public void Capture(IDictionary<string, string> values)
        {
            if (Name.Value is { } name)
            {
                values["tenant"] = name;
            }
        }

        public void Restore(IReadOnlyDictionary<string, string> values) => Name.Value = values.GetValueOrDefault("tenant");

        public override Task ConnectionOpenedAsync(DbConnection connection, ConnectionEndEventData eventData, CancellationToken cancellationToken = default) =>
            connection.ExecuteAsync($"set search_path = {Name.Value ?? "public"}, public");
    }

    private sealed class ScopeWatch : IDisposable
    {
        public bool IsDisposed { get; private set; }

        public void Dispose() => IsDisposed = true;
    }
}
