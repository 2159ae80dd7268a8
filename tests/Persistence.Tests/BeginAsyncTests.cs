using System.Data.Common;
using System.Transactions;
using Dapper;
using Microsoft.EntityFrameworkCore.Diagnostics;
using Phased.Extensibility;

namespace Phased.Persistence.Tests;

/// <summary>Units of work that their caller ends.</summary>
public sealed class BeginAsyncTests
{
    public static TheoryData<Store> Stores { get; } = new(Store.Sqlite, Store.Postgres, Store.MariaDb);

    [Theory, MemberData(nameof(Stores))]
    public async Task OnAConnection_Committed_TheEventSucceedsOnlyThen(Store store)
    {
        await using var app = await StartWithoutContextAsync(store);
        await using var connection = app.Database.CreateConnection();
        var (unit, id) = (app.Open(), App.NewId());

        await using var transaction = await unit.Transactions.For(connection).BeginAsync();
        await InsertAsync(connection, transaction, id);
        await unit.Fire(new Checked(id));
        Assert.Equal("InProgress", app.Heard.Of(id));
        await transaction.CommitAsync();

        Assert.Equal($"InProgress BeforeCompletion {Outcomes.Success}", app.Heard.Of(id));
        Assert.True(app.Has(id));
        Assert.Equal(System.Data.ConnectionState.Closed, connection.State);
    }

    [Theory, MemberData(nameof(Stores))]
    public async Task OnAConnection_DisposedWithoutACommit_RollsBackAndLaterFiresAreFree(Store store)
    {
        await using var app = await StartWithoutContextAsync(store);
        await using var connection = app.Database.CreateConnection();
        var (unit, id, later) = (app.Open(), App.NewId(), App.NewId());

        await using (var transaction = await unit.Transactions.For(connection).BeginAsync())
        {
            await InsertAsync(connection, transaction, id);
            await unit.Fire(new Happened(id));
        }

        await unit.Fire(new Happened(later));

        app.AssertLost(id);
        Assert.Equal(Outcomes.Success, app.Heard.OutcomeOf(later));
        Assert.Null(unit.Transactions.Current);
    }

    [Fact]
    public async Task OnAConnection_ASingletonFiresInTheFlow_ItJoins()
    {
        await using var app = await StartWithoutContextAsync(Store.Sqlite);
        await using var connection = app.Database.CreateConnection();
        var id = App.NewId();

        await using (await app.Open().Transactions.For(connection).BeginAsync())
        {
            await Task.Run(() => app.Services.Fire(new Happened(id)));
        }

        Assert.Equal(Outcomes.Failure, app.Heard.OutcomeOf(id));
    }

    [Fact]
    public async Task OnAConnection_BegunInAnAsyncHelper_TheScopesFiresJoinAndAnotherScopesDoNot()
    {
        await using var app = await StartWithoutContextAsync(Store.Sqlite);
        await using var connection = app.Database.CreateConnection();
        var (unit, own, other) = (app.Open(), App.NewId(), App.NewId());

        await using (await BeginElsewhereAsync(unit.Transactions.For(connection)))
        {
            await unit.Fire(new Happened(own));
            await app.Open().Fire(new Happened(other));
        }

        Assert.Equal(Outcomes.Failure, app.Heard.OutcomeOf(own));
        Assert.Equal(Outcomes.Success, app.Heard.OutcomeOf(other));
    }

    [Fact]
    public async Task OnAConnection_BegunFromTheRootProvider_OtherFlowsDoNotJoin()
    {
        await using var app = await StartWithoutContextAsync(Store.Sqlite);
        await using var connection = app.Database.CreateConnection();
        var id = App.NewId();

        await using (await BeginElsewhereAsync(app.Services.GetRequiredService<ITransactions>().For(connection)))
        {
            await app.Services.Fire(new Happened(id));
        }

        Assert.Equal(Outcomes.Success, app.Heard.OutcomeOf(id));
    }

    [Fact]
    public async Task OnConnections_ParallelTasksOfOneScope_EachFireJoinsItsOwn()
    {
        await using var app = await StartWithoutContextAsync(Store.Postgres);
        var (unit, kept, lost) = (app.Open(), App.NewId(), App.NewId());
        var bothBegun = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        var begun = 0;
        async Task WorkAsync(int id, Func<ExplicitTransaction, Task> end)
        {
            await using var connection = app.Database.CreateConnection();
            await using var transaction = await unit.Transactions.For(connection).BeginAsync();
            if (Interlocked.Increment(ref begun) == 2)
            {
                bothBegun.SetResult();
            }

            await bothBegun.Task;
            await InsertAsync(connection, transaction, id);
            await unit.Fire(new Happened(id));
            await end(transaction);
        }

        await Task.WhenAll(WorkAsync(kept, transaction => transaction.CommitAsync()), WorkAsync(lost, transaction => transaction.RollbackAsync()));

        app.AssertStored(kept);
        app.AssertLost(lost);
    }

    [Fact]
    public async Task OnAConnection_AStatementFailedAndWasCaught_TheCommitThrows()
    {
        await using var app = await StartWithoutContextAsync(Store.Postgres);
        await using var connection = app.Database.CreateConnection();
        var (unit, id) = (app.Open(), App.NewId());

        await using var transaction = await unit.Transactions.For(connection).BeginAsync();
        await InsertAsync(connection, transaction, id);
        await unit.Fire(new Happened(id));
        await Assert.ThrowsAnyAsync<DbException>(() => InsertAsync(connection, transaction, id));

        await Assert.ThrowsAnyAsync<Exception>(() => transaction.CommitAsync());
        app.AssertLost(id);
    }

    [Theory, MemberData(nameof(Stores))]
    public async Task OnAContext_TheCommitSaves(Store store)
    {
        await using var app = await App.StartAsync(store);
        var unit = app.Open();

        await using var transaction = await unit.Transactions.BeginAsync();
        var id = await unit.Place();
        Assert.Equal(transaction.Id, unit.Transactions.Current?.Id);
        await transaction.CommitAsync();

        app.AssertStored(id);
    }

    [Theory, MemberData(nameof(Stores))]
    public async Task OnAContext_RolledBack_ALaterSaveStoresNothingOfIt(Store store)
    {
        await using var app = await App.StartAsync(store);
        var unit = app.Open();

        var transaction = await unit.Transactions.BeginAsync();
        var (saved, unsaved) = (await unit.PlaceAndSave(), await unit.Place());
        transaction.Dispose();
        var later = await unit.PlaceAndSave();

        app.AssertLost(saved);
        app.AssertLost(unsaved);
        app.AssertStored(later);
    }

    [Theory, InlineData(false), InlineData(true)]
    public async Task ScopeEnds_WithTheTransactionOpen_ItRollsBack(bool async)
    {
        await using var app = await App.StartAsync(Store.Postgres);
        var unit = app.Open(async);

        await unit.Transactions.BeginAsync();
        var id = await unit.PlaceAndSave();
        await unit.DisposeAsync();

        app.AssertLost(id);
    }

    [Fact]
    public async Task WithNothingRegistered_ConnectionsEnlistUntilItEnds()
    {
        await using var app = await StartWithoutContextAsync(Store.Postgres);
        var (unit, kept, lost) = (app.Open(), App.NewId(), App.NewId());
        async Task PlaceAsync(int id)
        {
            await using var connection = app.Database.CreateConnection();
            await connection.ExecuteAsync("insert into items values (@id, 0)", new { id });
            await unit.Fire(new Happened(id));
        }

        await using (await unit.Transactions.BeginAsync())
        {
            await PlaceAsync(lost);
        }

        Assert.Null(Transaction.Current);
        await using var transaction = await unit.Transactions.BeginAsync();
        await PlaceAsync(kept);
        await transaction.CommitAsync();

        Assert.Null(Transaction.Current);
        app.AssertLost(lost);
        app.AssertStored(kept);
    }

    [Fact]
    public async Task Nested_TheInnerCommitWaitsForTheOuter()
    {
        await using var app = await App.StartAsync(Store.Sqlite);
        var unit = app.Open();

        await using var outer = await unit.Transactions.BeginAsync();
        await using var inner = await unit.Transactions.BeginAsync();
        var id = await unit.Place();
        await inner.CommitAsync();
        Assert.Empty(app.Heard.Of(id));
        await outer.CommitAsync();

        app.AssertStored(id);
    }

    [Fact]
    public async Task Nested_TheInnerIsDisposedWithoutACommit_TheOuterIsDoomed()
    {
        await using var app = await App.StartAsync(Store.Sqlite);
        var unit = app.Open();

        await using var outer = await unit.Transactions.BeginAsync();
        var id = await unit.Place();
        await (await unit.Transactions.BeginAsync()).DisposeAsync();

        var doom = await Assert.ThrowsAsync<InvalidOperationException>(() => outer.CommitAsync());
        Assert.Contains("without CommitAsync", doom.Told());
        app.AssertLost(id);
    }

    [Fact]
    public async Task Commit_IsCancelled_RollsBackAndASecondIsRefused()
    {
        await using var app = await App.StartAsync(Store.Sqlite);
        var unit = app.Open();

        await using var transaction = await unit.Transactions.BeginAsync();
        var id = await unit.PlaceAndSave();
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => transaction.CommitAsync(new CancellationToken(canceled: true)));

        var refusal = await Assert.ThrowsAsync<InvalidOperationException>(() => transaction.CommitAsync());
        Assert.Contains("already ended", refusal.Message);
        app.AssertLost(id);
    }

    [Fact]
    public async Task Nested_TheOuterCommitsWhileTheInnerIsOpen_IsRefused()
    {
        await using var app = await App.StartAsync(Store.Sqlite);
        var unit = app.Open();

        await using var outer = await unit.Transactions.BeginAsync();
        await using var inner = await unit.Transactions.BeginAsync();
        var id = await unit.Place();

        var refusal = await Assert.ThrowsAsync<InvalidOperationException>(() => outer.CommitAsync());
        Assert.Contains("Commit the inner one first", refusal.Message);
        app.AssertLost(id);
    }

    [Fact]
    public async Task InATransactionScope_ThatCompletesWhileItIsOpen_TheScopeAborts()
    {
        await using var app = await StartWithoutContextAsync(Store.Sqlite);
        var scope = App.Scope();

        await using var inner = await app.Open().Transactions.BeginAsync();
        scope.Complete();

        Assert.Contains("Commit the inner one first", Assert.Throws<TransactionAbortedException>(scope.Dispose).Told());
    }

    [Theory, InlineData(Source.Explicit), InlineData(Source.Scope), InlineData(Source.RunAsync)]
    public async Task Nested_TheOuterHasRolledBack_TheInnerCommitThrowsAndSavesNothing(Source source)
    {
        await using var app = await App.StartAsync(Store.Postgres);
        var unit = app.Open();
        IDisposable outer = source switch
        {
            Source.Explicit => await unit.Begin(),
            Source.Scope => App.Scope(),
            _ => await unit.Transactions.BeginAsync(),
        };

        await using var inner = await unit.Transactions.BeginAsync();
        var id = await unit.Place();
        outer.Dispose();

        await Assert.ThrowsAsync<InvalidOperationException>(() => inner.CommitAsync());
        app.AssertLost(id);
    }

    [Fact]
    public async Task JoinedOnAContextsConnection_AUnitOfWorkInside_SavesForItself()
    {
        await using var app = await App.StartAsync(Store.Sqlite);
        var (unit, id) = (app.Open(), App.NewId());

        await using var outer = await unit.Begin();
        await using var inner = await unit.Transactions.For(unit.Db.Database.GetDbConnection()).BeginAsync();
        await unit.Transactions.RunAsync((services, _) => services.AddRow(id));
        await inner.CommitAsync();
        await outer.CommitAsync();

        Assert.True(app.Has(id));
    }

    [Fact]
    public async Task BegunInAHelper_BesideAUnitOfWork_TheFireIsRefused()
    {
        await using var app = await App.StartAsync(Store.Postgres);
        await using var connection = app.Database.CreateConnection();
        var unit = app.Open();

        var refusal = await Assert.ThrowsAsync<InvalidOperationException>(() => unit.Transactions.RunAsync(async (_, _) =>
        {
            await using var second = await BeginElsewhereAsync(unit.Transactions.For(connection));
            await unit.Fire(new Happened(App.NewId()));
        }));

        Assert.Contains("could join", refusal.Message);
    }

    [Fact]
    public async Task BegunInAHelper_WithNothingRegistered_AUnitOfWorkHasItAsItsAmbientTransaction()
    {
        await using var app = await StartWithoutContextAsync(Store.Postgres);
        var (unit, id) = (app.Open(), App.NewId());

        await using (await BeginElsewhereAsync(unit.Transactions))
        {
            await unit.Transactions.RunAsync(async (_, _) =>
            {
                await using var connection = app.Database.CreateConnection();
                await connection.ExecuteAsync("insert into items values (@id, 0)", new { id });
                await app.Services.Fire(new Happened(id));
            });
        }

        app.AssertLost(id);
    }

    [Fact]
    public async Task WithNothingRegistered_AFireInASuppressingScope_DoesNotJoin()
    {
        await using var app = await StartWithoutContextAsync(Store.Sqlite);
        var (unit, id) = (app.Open(), App.NewId());

        await using (await unit.Transactions.BeginAsync())
        {
            using var outside = App.Scope(TransactionScopeOption.Suppress);
            await unit.Fire(new Happened(id));
        }

        Assert.Equal(Outcomes.Success, app.Heard.OutcomeOf(id));
    }

    [Fact]
    public async Task FromTheRootProvider_OnAContext_ItsServicesHaveThatContext()
    {
        await using var app = await App.StartAsync(Store.Sqlite);
        var id = App.NewId();

        await using var transaction = await app.Services.GetRequiredService<ITransactions>().BeginAsync();
        await transaction.Services.AddRow(id);
        await app.Services.Fire(new Happened(id));
        await transaction.CommitAsync();

        app.AssertStored(id);
    }

    [Fact]
    public async Task ScopeEnds_WithAPooledContext_TheRollbackLeavesItsNextUserAlone()
    {
        await using var app = await App.StartWithAsync(Store.Postgres, (services, database) =>
            services.AddDbContextPool<ShopDb>(database.Configure).AddScoped<OnDispose>().AddEvents().AddPersistence<ShopDb>());
        await using var connection = app.Database.CreateConnection();
        var (first, next, id) = (app.Open(), app.Open(), App.NewId());
        await (await first.Transactions.For(connection).BeginAsync()).DisposeAsync();

        // Another request leases the context while the first scope is still being disposed.
        first.Services.GetRequiredService<OnDispose>().Action = () => next.Db.Rows.Add(new Row { Id = id });
        await BeginElsewhereAsync(first.Transactions);
        var pooled = first.Db;
        await first.DisposeAsync();
        await next.Save();

        Assert.Same(pooled, next.Db);
        Assert.True(app.Has(id));
    }

    [Fact]
    public async Task ScopeEnds_WhileItsWorkRunsOnAPooledContext_TheFailureLeavesItsNextUserAlone()
    {
        await using var app = await App.StartWithAsync(Store.Postgres, (services, database) =>
            services.AddDbContextPool<ShopDb>(database.Configure).AddEvents().AddPersistence<ShopDb>());
        var (first, next, id) = (app.Open(), app.Open(), App.NewId());
        var pooled = first.Db;

        await Assert.ThrowsAsync<TimeoutException>(() => first.Transactions.RunAsync(async (_, _) =>
        {
            await first.DisposeAsync();
            next.Db.Rows.Add(new Row { Id = id });
            throw new TimeoutException();
        }));
        await next.Save();

        Assert.Same(pooled, next.Db);
        Assert.True(app.Has(id));
    }

    [Fact]
    public async Task Begin_IsCancelledAsItSucceeds_ThrowsAndLeavesNoTransaction()
    {
        using var source = new CancellationTokenSource();
        await using var app = await App.StartAsync(Store.Sqlite, (options, _) => options.AddInterceptors(new OnStarted(source.Cancel)));
        var unit = app.Open();

        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => unit.Transactions.BeginAsync(source.Token));

        Assert.Null(unit.Db.Database.CurrentTransaction);
    }

    private static Task<App> StartWithoutContextAsync(Store store) => App.StartWithAsync(store, (services, _) => services.AddEvents());

    private static Task<int> InsertAsync(DbConnection connection, ExplicitTransaction transaction, int id) =>
        connection.ExecuteAsync("insert into items values (@id, 0)", new { id }, transaction.DbTransaction);

    /// <summary>What an async method sets in its flow ends with it.</summary>
    private static async Task<ExplicitTransaction> BeginElsewhereAsync(ITransactions transactions) => await transactions.BeginAsync();

    private sealed class OnDispose : IDisposable
    {
        public Action? Action { get; set; }

        public void Dispose() => Action?.Invoke();
    }

    private sealed class OnStarted(Action action) : DbTransactionInterceptor
    {
        public override ValueTask<DbTransaction> TransactionStartedAsync(
            DbConnection connection, TransactionEndEventData eventData, DbTransaction result, CancellationToken cancellationToken = default)
        {
            action();
            return new(result);
        }
    }
}
