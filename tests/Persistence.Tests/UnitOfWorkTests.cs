using Dapper;

namespace Phased.Persistence.Tests;

public sealed class UnitOfWorkTests
{
    [Theory]
    [InlineData(Propagation.Required, true, true)]
    [InlineData(Propagation.RequiresNew, true, false)]
    [InlineData(Propagation.Mandatory, true, true)]
    [InlineData(Propagation.Supports, true, true)]
    [InlineData(Propagation.NotSupported, false, false)]
    public async Task Propagation_InsideATransactionThatFails(Propagation propagation, bool hasTransaction, bool joins)
    {
        await using var app = await App.StartAsync(Store.Postgres);
        foreach (var source in new[] { Source.RunAsync, Source.Explicit, Source.Scope })
        {
            var (unit, outer, inner) = (app.Open(), App.NewId(), App.NewId());
            await Assert.ThrowsAsync<PlannedException>(() => unit.InTransaction(source, async () =>
            {
                await unit.Place(new Happened(outer));
                var seen = await unit.Transactions.RunAsync((services, _) => PlaceAsync(services, inner), propagation);
                Assert.Equal(hasTransaction, seen is not null);
                Assert.Equal(joins, seen == unit.Transactions.Current!.Id);
                throw new PlannedException();
            }));

            app.AssertLost(outer);
            (joins ? app.AssertLost : (Action<int>)app.AssertStored)(inner);
        }
    }

    [Theory]
    [InlineData(Propagation.Required, true)]
    [InlineData(Propagation.RequiresNew, true)]
    [InlineData(Propagation.Supports, false)]
    [InlineData(Propagation.NotSupported, false)]
    [InlineData(Propagation.Never, false)]
    public async Task Propagation_OutsideATransaction(Propagation propagation, bool hasTransaction)
    {
        await using var app = await App.StartAsync(Store.Sqlite);
        var id = App.NewId();

        var seen = await app.Services.GetRequiredService<ITransactions>().RunAsync((services, _) => PlaceAsync(services, id), propagation);

        Assert.Equal(hasTransaction, seen is not null);
        app.AssertStored(id);
    }

    [Fact]
    public async Task MandatoryAndNever_AreRefusedWhereTheyDoNotHold()
    {
        await using var app = await App.StartAsync(Store.Sqlite);
        var unit = app.Open();
        async Task<string> RefusalAsync(Propagation propagation) =>
            (await Assert.ThrowsAsync<InvalidOperationException>(() => unit.Transactions.RunAsync((_, _) => throw new PlannedException(), propagation))).Message;

        Assert.Contains("Mandatory", await RefusalAsync(Propagation.Mandatory));
        await unit.Begin();
        Assert.Contains("Never", await RefusalAsync(Propagation.Never));
    }

    [Theory]
    [InlineData(Source.RunAsync)]
    [InlineData(Source.Explicit)]
    [InlineData(Source.Scope)]
    public async Task JoinedWorkThrows_OrSetRollbackOnly_DoomsTheOuterTransaction(Source source)
    {
        await using var app = await App.StartAsync(Store.Sqlite);
        foreach (var throws in new[] { true, false })
        {
            var (unit, id) = (app.Open(), App.NewId());
            var error = await Assert.ThrowsAnyAsync<Exception>(() => unit.InTransaction(source, async () =>
            {
                await unit.Services.SaveRow(id);
                if (throws)
                {
                    await Assert.ThrowsAsync<PlannedException>(() => unit.Transactions.RunAsync((_, _) => throw new PlannedException()));
                }
                else
                {
                    unit.Transactions.Current!.SetRollbackOnly();
                }
            }));

            Assert.Contains("doomed", error.Told());
            Assert.False(app.Has(id));
        }
    }

    [Fact]
    public async Task Work_Fails_ItsChangesDoNotReachTheNextUnit()
    {
        await using var app = await App.StartAsync(Store.Sqlite);
        var (unit, failed) = (app.Open(), App.NewId());
        await unit.PlaceAndSave();
        await Assert.ThrowsAsync<PlannedException>(() => unit.InTransaction(Source.RunAsync, async () =>
        {
            await unit.Place(new Happened(failed));
            throw new PlannedException();
        }));
        await unit.InTransaction(Source.RunAsync, () => unit.Place());

        app.AssertLost(failed);
    }

    [Theory, MemberData(nameof(App.Stores), MemberType = typeof(App))]
    public async Task Required_InAnotherScopeOfTheFlow_JoinsWithThatScopesContext(Store store)
    {
        await using var app = await App.StartAsync(store);
        var (unit, other, ids) = (app.Open(), app.Open(), new[] { App.NewId(), App.NewId() });
        await Assert.ThrowsAsync<PlannedException>(() => unit.InTransaction(Source.RunAsync, async () =>
        {
            await other.Transactions.RunAsync((services, _) => Task.WhenAll(ids.Select(id => PlaceAsync(services, id))));
            Assert.Equal(2, await unit.Db.Rows.CountAsync(row => ids.Contains(row.Id)));
            throw new PlannedException();
        }));

        Assert.All(ids, app.AssertLost);
    }

    [Fact]
    public async Task RequiresNew_OnALockedSqliteFile_IsRefusedAtOnce()
    {
        await using var app = await App.StartAsync(Store.Sqlite);
        var unit = app.Open();
        await unit.Begin();

        var error = await Assert.ThrowsAsync<InvalidOperationException>(() => unit.Transactions.RunAsync((_, _) => Task.CompletedTask, Propagation.RequiresNew));

        Assert.Contains("one writer", error.Message);
    }

    [Theory, MemberData(nameof(App.Stores), MemberType = typeof(App))]
    public async Task ForConnection_WithDapper_CommitsAndRollsBack(Store store)
    {
        await using var app = await App.StartAsync(store);
        await using var connection = app.Database.CreateConnection();
        var (transactions, stored, lost) = (app.Open().Transactions.For(connection), App.NewId(), App.NewId());
        Task RunAsync(int id, bool fails) => transactions.RunAsync(async (services, _) =>
        {
            await connection.ExecuteAsync("insert into items values (@id, 0)", new { id }, services.GetRequiredService<ITransactions>().Current!.DbTransaction);
            await app.Services.Fire(new Checked(id) { BeforeCompletion = _ => fails ? throw new PlannedException() : Task.CompletedTask });
        });

        await RunAsync(stored, fails: false);
        await Assert.ThrowsAsync<PlannedException>(() => RunAsync(lost, fails: true));

        app.AssertStored(stored);
        app.AssertLost(lost);
    }

    [Fact]
    public async Task SeveralContexts_TheUnitOfWorkMustPickOne()
    {
        await using var app = await App.StartWithAsync(Store.Sqlite, (services, database) =>
        {
            services.AddDbContext<ShopDb>(database.Configure).AddDbContext<UsersDb>(database.Configure);
            services.AddEvents().AddPersistence<ShopDb>().AddPersistence<UsersDb>();
        });
        var (unit, id) = (app.Open(), App.NewId());
        Assert.Contains("For<TContext>()", (await Assert.ThrowsAsync<InvalidOperationException>(() => unit.Transactions.RunAsync((_, _) => Task.CompletedTask))).Message);

        await unit.Transactions.For<UsersDb>().RunAsync((services, _) =>
        {
            services.GetRequiredService<UsersDb>().Add(new Row { Id = id });
            return services.Fire(new Happened(id));
        });

        app.AssertStored(id);
    }

    [Fact]
    public async Task NoContext_UsesSystemTransactions()
    {
        await using var app = await App.StartWithAsync(Store.Postgres, (services, _) => services.AddEvents());
        var (unit, id) = (app.Open(), App.NewId());
        await unit.Transactions.RunAsync(async (services, _) =>
        {
            await using var connection = app.Database.CreateConnection();
            await connection.ExecuteAsync("insert into items values (@id, 0)", new { id });
            await services.Fire(new Checked(id));
            Assert.False(app.Has(id));
        });

        app.AssertStored(id);
    }

    [Theory, MemberData(nameof(App.Manners), MemberType = typeof(App))]
    public async Task TransactionalObserver_IsAUnitOfWork_WithRollbackRules(Store store, bool async)
    {
        await using var app = await App.StartAsync(store);
        var (unit, ids) = (app.Open(async), new[] { App.NewId(), App.NewId(), App.NewId() });
        await unit.Fire(new Booked(ids[0], null));
        await unit.Fire(new Booked(ids[1], new KeyNotFoundException()));
        await unit.Fire(new Booked(ids[2], new PlannedException()));

        Assert.All(ids[..2], app.AssertStored);
        app.AssertLost(ids[2]);
        Assert.Equal(2, app.Problems.Count);
    }

    [Fact]
    public async Task Joined_ASingletonFires_ItJoinsTheSameTransaction()
    {
        await using var app = await App.StartAsync(Store.Sqlite);
        var (unit, id) = (app.Open(), App.NewId());

        await using (await unit.Begin())
        {
            await unit.Transactions.RunAsync(async (services, _) =>
            {
                await services.AddRow(id);
                await app.Services.Fire(new Happened(id));
            });
        }

        app.AssertLost(id);
    }

    [Fact]
    public async Task Joined_AnotherScopeSavesOnItsOwn_ItsEventFollowsThatSave()
    {
        await using var app = await App.StartAsync(Store.Postgres);
        var (unit, id) = (app.Open(), 0);

        await using (await unit.Begin())
        {
            await unit.Transactions.RunAsync(async (_, _) => id = await app.Open().PlaceAndSave());
        }

        app.AssertStored(id);
    }

    private static async Task<Guid?> PlaceAsync(IServiceProvider services, int id)
    {
        await services.AddRow(id);
        await services.Fire(new Happened(id));
        return services.GetRequiredService<ITransactions>().Current?.Id;
    }

    public sealed record Booked(int Id, Exception? Failure);

    public static class Ledger
    {
        [Transactional(DontRollbackOn = [typeof(KeyNotFoundException)])]
        public static async Task Enter([Observes(During = TransactionPhase.AfterSuccess)] Booked e, IServiceProvider services)
        {
            await PlaceAsync(services, e.Id);
            _ = e.Failure is null ? e : throw e.Failure;
        }
    }
}
