using System.Data.Common;
using Benchmarks.Durable.Contestants;
using Dapper;
using Microsoft.EntityFrameworkCore;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using MySqlConnector;
using Npgsql;
using Phased;
using Phased.Outbox;

namespace Benchmarks.Durable.Workloads;

/// <summary>One insert and one durable event, through Dapper and through EF Core, against the same insert with no event.</summary>
/// <param name="name">The database's.</param>
/// <param name="dialect">Its dialect.</param>
/// <param name="connect">Makes a connection.</param>
/// <param name="configure">Points a context at it.</param>
internal sealed class DataAccess(string name, SqlDialect dialect, Func<DbConnection> connect, Action<DbContextOptionsBuilder> configure)
{
    private const string Insert = "insert into sales (id, customer, total) values (@Id, @Customer, @Total)";

    public static async Task CompareAsync(string postgres)
    {
        await using (var scratch = await ScratchDatabase.CreateAsync(postgres))
        {
            var address = scratch.ConnectionString;
            await new DataAccess("PostgreSQL", SqlDialect.PostgreSql, () => new NpgsqlConnection(address), o => o.UseNpgsql(address)).RunAsync();
        }

        await CompareOnMySqlAsync("MariaDB", Environment.GetEnvironmentVariable("PHASED_MARIADB"));
        await CompareOnMySqlAsync("MySQL", Environment.GetEnvironmentVariable("PHASED_MYSQL"));
    }

    private static async Task CompareOnMySqlAsync(string name, string? server)
    {
        if (string.IsNullOrEmpty(server))
        {
            return;
        }

        // No reset between uses, as on PostgreSQL.
        var settings = new MySqlConnectionStringBuilder(server) { Database = $"phased_benchmark_{Guid.NewGuid():N}", ConnectionReset = false };
        var (address, version) = (settings.ConnectionString, await ServerVersion.AutoDetectAsync(server));
        await using var admin = new MySqlConnection(server);
        await admin.ExecuteAsync($"create database {settings.Database}");
        try
        {
            await new DataAccess(name, SqlDialect.MySql, () => new MySqlConnection(address), o => o.UseMySql(address, version)).RunAsync();
        }
        finally
        {
            await admin.ExecuteAsync($"drop database {settings.Database}");
        }
    }

    private static Task<IHost> StartAsync(Action<IServiceCollection> register) => new HostBuilder().ConfigureServices(register).StartAsync();

    private static ValueTask FireAsync(IServiceProvider scope, Order order) =>
        scope.GetRequiredService<IEvent<OrderPlaced>>().FireAsync(OrderPlaced.For(order));

    private static Task<int> SaveAsync(IServiceProvider scope, Order order) => scope.GetRequiredService<Sales>().Add(order).Context.SaveChangesAsync();

    private static async Task SaveAndFireAsync(IServiceProvider scope, Order order)
    {
        var db = scope.GetRequiredService<Sales>().Add(order).Context;
        await FireAsync(scope, order);
        await db.SaveChangesAsync();
    }

    private async Task RunAsync()
    {
        await using (var connection = connect())
        {
            await connection.ExecuteAsync("create table sales (id bigint primary key, customer varchar(100), total decimal(10, 2))");
            await connection.ExecuteAsync(dialect.CreateScript());
        }

        void AddOutbox(IServiceCollection services) => services.AddEvents(OnlyPlainObserver).AddOutbox(dialect, _ => connect());
        await Comparison.PrintAsync(
            $"Dapper on {name}",
            [
                new("With a durable event", () => SampleAsync(AddOutbox, InsertAndFireAsync)),
                new("The insert in a transaction", () => SampleAsync(_ => { }, InsertInTransactionAsync)),
                new("The bare insert", () => SampleAsync(_ => { }, InsertAsync)),
            ],
            warmUpRounds: 2,
            rounds: 7);

        IServiceCollection AddContext(IServiceCollection services) => services.AddDbContext<Sales>(configure, optionsLifetime: ServiceLifetime.Singleton);
        await Comparison.PrintAsync(
            $"EF Core on {name}",
            [
                new("With a durable event", () => SampleAsync(s => AddContext(s).AddEvents(OnlyPlainObserver).AddPersistence<Sales>(), SaveAndFireAsync)),
                new("The bare insert", () => SampleAsync(s => AddContext(s), SaveAsync)),
            ],
            warmUpRounds: 2,
            rounds: 7);
    }

    private static void OnlyPlainObserver(EventOptions options) =>
        options.ObserverFilter = observer => observer.MethodName == nameof(PhasedOutbox.Handle);

    private async Task InsertAsync(IServiceProvider scope, Order order)
    {
        await using var connection = connect();
        await connection.ExecuteAsync(Insert, order);
    }

    private async Task InsertInTransactionAsync(IServiceProvider scope, Order order)
    {
        await using var connection = connect();
        await connection.OpenAsync();
        await using var transaction = await connection.BeginTransactionAsync();
        await connection.ExecuteAsync(Insert, order, transaction);
        await transaction.CommitAsync();
    }

    private async Task InsertAndFireAsync(IServiceProvider scope, Order order)
    {
        await using var connection = connect();
        await using var transaction = await scope.GetRequiredService<ITransactions>().For(connection).BeginAsync();
        await connection.ExecuteAsync(Insert, order, transaction.DbTransaction);
        await FireAsync(scope, order);
        await transaction.CommitAsync();
    }

    /// <summary>With events, it is timed until the last is handled.</summary>
    private async Task<Measurement> SampleAsync(Action<IServiceCollection> register, Func<IServiceProvider, Order, Task> place)
    {
        await using var connection = connect();
        await connection.ExecuteAsync("truncate table sales");
        using var host = await StartAsync(register);
        var hasEvents = host.Services.GetService<IDeliveries>() is not null;
        var probe = Probe.Current = new Probe(Throughput.Transactions);
        var measurement = await Measurement.OfAsync(Throughput.Transactions, async () =>
        {
            var writers = new ParallelOptions { MaxDegreeOfParallelism = Throughput.Writers };
            await Parallel.ForAsync(0, Throughput.Transactions, writers, async (id, _) =>
            {
                await using var scope = host.Services.CreateAsyncScope();
                await place(scope.ServiceProvider, new Order(id, "customer-42", 99.5m));
            });
            await (hasEvents ? probe.AllHandled.WaitAsync(TimeSpan.FromMinutes(1)) : Task.CompletedTask);
        });
        await host.StopAsync();

        var stored = await connection.ExecuteScalarAsync<long>("select count(*) from sales");
        return stored == Throughput.Transactions && probe.Duplicates == 0
            ? measurement
            : throw new InvalidOperationException($"On {name}, an order was lost or an event was handled twice.");
    }

    internal sealed class Sales(DbContextOptions<Sales> options) : DbContext(options)
    {
        protected override void OnModelCreating(ModelBuilder modelBuilder)
        {
            var sale = modelBuilder.AddOutbox().Entity<Order>().ToTable("sales", schema: null);
            sale.Property(order => order.Id).HasColumnName("id");
            sale.Property(order => order.Customer).HasColumnName("customer");
            sale.Property(order => order.Total).HasColumnName("total");
        }
    }
}
