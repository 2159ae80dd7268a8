using System.Data.Common;
using System.Transactions;
using Dapper;
using Microsoft.EntityFrameworkCore.Diagnostics;
using StackExchange.Profiling.Data;

namespace Phased.Persistence.Tests;

/// <summary>A connection that is wrapped behaves as the one inside it.</summary>
public sealed class WrappedConnectionTests
{
    public enum Wrapper
    {
        Profiler,
        Opaque,
        Both,
    }

    public static MatrixTheoryData<Wrapper, Source> Sources => new(Enum.GetValues<Wrapper>(), Enum.GetValues<Source>());

    [Theory, InlineData(Wrapper.Profiler), InlineData(Wrapper.Opaque), InlineData(Wrapper.Both)]
    public async Task ForConnection_AStatementFailsOnPostgres_AndIsCaught_TheEventFails(Wrapper wrapper)
    {
        await using var app = await App.StartAsync(Store.Postgres);
        await using var connection = Wrap(app.Database.CreateConnection(), wrapper);
        var (unit, id) = (app.Open(), App.NewId());
        var transactions = unit.Transactions.For(connection);

        await Assert.ThrowsAnyAsync<DbException>(() => transactions.RunAsync(async (_, _) =>
        {
            await connection.ExecuteAsync("insert into items values (@id, 0)", new { id }, transactions.Current!.DbTransaction);
            await unit.Fire(new Happened(id));
            await Assert.ThrowsAnyAsync<DbException>(() => connection.ExecuteAsync("select 1 / 0", transaction: transactions.Current.DbTransaction));
        }));

        app.AssertLost(id);
    }

    [Theory, MemberData(nameof(Sources))]
    public async Task Context_AStatementFailsOnPostgres_AndIsCaught_TheEventFails(Wrapper wrapper, Source source)
    {
        await using var app = await App.StartAsync(Store.Postgres, (options, _) => options.AddInterceptors(new Wrapping(wrapper)));
        var (unit, id) = (app.Open(), App.NewId());

        var error = await Assert.ThrowsAnyAsync<Exception>(() => unit.InTransaction(source, () => unit.Place(new Checked(id) { BeforeCompletion = SwallowAsync })));

        Assert.Contains("25P02", error.Told());
        app.AssertLost(id);
    }

    [Theory, InlineData(Wrapper.Profiler), InlineData(Wrapper.Opaque)]
    public async Task Scope_AStatementFailsOnPostgres_AndTheContextIsGone_TheEventFails(Wrapper wrapper)
    {
        await using var app = await App.StartAsync(Store.Postgres, (options, _) => options.AddInterceptors(new Wrapping(wrapper)));
        var unit = app.Open();
        var scope = App.Scope();
        var id = await unit.PlaceAndSave();
        await SwallowAsync(unit.Services);
        await unit.DisposeAsync();
        scope.Complete();

        Assert.Throws<TransactionAbortedException>(scope.Dispose);
        app.AssertLost(id);
    }

    [Theory, InlineData(Wrapper.Profiler), InlineData(Wrapper.Opaque)]
    public async Task ForConnection_OnSqliteInAScope_IsRefused(Wrapper wrapper)
    {
        await using var app = await App.StartAsync(Store.Sqlite);
        await using var connection = Wrap(app.Database.CreateConnection(), wrapper);
        using var scope = App.Scope();

        var error = await Assert.ThrowsAsync<InvalidOperationException>(() => app.Open().Transactions.For(connection).RunAsync((_, _) => Task.CompletedTask));

        Assert.Contains("cannot join a TransactionScope", error.Message);
    }

    private static Task<DbException> SwallowAsync(IServiceProvider services) =>
        Assert.ThrowsAnyAsync<DbException>(() => services.Db().Database.ExecuteSqlRawAsync("select 1 / 0"));

    private static DbConnection Wrap(DbConnection connection, Wrapper wrapper) => wrapper switch
    {
        Wrapper.Profiler => new ProfiledDbConnection(connection, profiler: null),
        Wrapper.Opaque => new OpaqueConnection(connection),
        _ => new ProfiledDbConnection(new OpaqueConnection(connection), profiler: null),
    };

    private sealed class Wrapping(Wrapper wrapper) : DbConnectionInterceptor
    {
        public override DbConnection ConnectionCreated(ConnectionCreatedEventData eventData, DbConnection result) => Wrap(result, wrapper);
    }
}
