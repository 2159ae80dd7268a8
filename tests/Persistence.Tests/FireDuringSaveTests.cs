using Microsoft.EntityFrameworkCore.Diagnostics;
using Microsoft.EntityFrameworkCore.Infrastructure;

namespace Phased.Persistence.Tests;

/// <summary>A fire during a save joins that save, also through a source that has no scope.</summary>
public sealed class FireDuringSaveTests
{
    public enum Firer
    {
        InterceptorThroughTheContext,
        InterceptorOfASingleton,
        HandlerThroughTheContext,
        OverrideThroughTheContext,
        OverrideWithItsOwnSource,
    }

    public static MatrixTheoryData<Firer, bool, bool> Cases => new(Enum.GetValues<Firer>(), [false, true], [false, true]);

    [Theory, MemberData(nameof(Cases))]
    public async Task Fire_FromThePooledContextsSave_HasTheOutcomeOfThat(Firer firer, bool async, bool inTransaction)
    {
        var plan = new Plan(firer);
        await using var app = await StartAsync(plan);
        var (taken, stored) = (await app.TakenIdAsync(), App.NewId());

        foreach (var id in new[] { taken, stored })
        {
            await using var unit = app.Open(async);
            if (firer == Firer.HandlerThroughTheContext)
            {
                unit.Db.SavingChanges += (_, _) => unit.Db.GetService<IEvent<Happened>>().Fire(new Happened(id));
            }

            plan.Next = id;
            var error = await Record.ExceptionAsync(() => unit.InTransaction(inTransaction ? Source.Explicit : Source.BareSave, () => unit.Services.AddRow(id)));
            Assert.Equal(id == taken, error is DbUpdateException);
        }

        Assert.Equal(Outcomes.Failure, app.Heard.Of(taken));
        app.AssertStored(stored);
    }

    [Theory, InlineData(false), InlineData(true)]
    public async Task Fire_OfASingletonAfterTheWrite_JoinsTheTransaction_OrElseSucceedsAtOnce(bool inTransaction)
    {
        var interceptor = new AfterWrite();
        await using var app = await App.StartAsync(Store.Sqlite, (options, _) => options.AddInterceptors(interceptor));
        var (unit, id) = (app.Open(), App.NewId());
        interceptor.Fire = () => app.Services.Fire(new Happened(id));

        await using (inTransaction ? await unit.Begin() : null)
        {
            await unit.Services.SaveRow(id);
        }

        (inTransaction ? app.AssertLost : (Action<int>)app.AssertStored)(id);
    }

    [Fact]
    public async Task Fire_OfASingletonThatObservesAnEntitysEvent_FailsWithTheSave()
    {
        await using var app = await App.StartAsync(Store.Sqlite);
        var (unit, id) = (app.Open(), App.NewId());
        unit.Db.Add(new Order { Number = await app.TakenIdAsync() }.Raise(new Immediate(_ => app.Services.Fire(new Happened(id)))));

        await Assert.ThrowsAsync<DbUpdateException>(() => unit.Save());
        await unit.DisposeAsync();

        Assert.Equal(Outcomes.Failure, app.Heard.Of(id));
    }

    private static Task<App> StartAsync(Plan plan) => App.StartWithAsync(Store.Sqlite, (services, database) =>
    {
        void Configure(IServiceProvider root, DbContextOptionsBuilder options) => database.Configure(options.AddInterceptors(new BeforeWrite(plan, root)));
        services.AddSingleton(plan);
        if (plan.Firer == Firer.OverrideWithItsOwnSource)
        {
            services.AddDbContextPool<ShopDb, InjectedDb>(Configure).AddEvents().AddPersistence<InjectedDb>();
        }
        else
        {
            services.AddDbContextPool<ShopDb, OverridingDb>(Configure).AddEvents().AddPersistence<OverridingDb>();
        }
    });

    private sealed class Plan(Firer firer)
    {
        public Firer Firer => firer;

        public int Next { get; set; }

        public void FireIf(Firer wanted, Func<IEvent<Happened>> source)
        {
            if (firer == wanted)
            {
                source().Fire(new Happened(Next));
            }
        }
    }

    private sealed class BeforeWrite(Plan plan, IServiceProvider root) : SaveChangesInterceptor
    {
        public override InterceptionResult<int> SavingChanges(DbContextEventData eventData, InterceptionResult<int> result)
        {
            plan.FireIf(Firer.InterceptorThroughTheContext, eventData.Context!.GetService<IEvent<Happened>>);
            plan.FireIf(Firer.InterceptorOfASingleton, root.GetRequiredService<IEvent<Happened>>);
            return result;
        }

        public override async ValueTask<InterceptionResult<int>> SavingChangesAsync(
            DbContextEventData eventData, InterceptionResult<int> result, CancellationToken cancellationToken = default)
        {
            await Task.Yield();
            return SavingChanges(eventData, result);
        }
    }

    private sealed class AfterWrite : SaveChangesInterceptor
    {
        public Func<Task> Fire { get; set; } = null!;

        public override async ValueTask<int> SavedChangesAsync(SaveChangesCompletedEventData eventData, int result, CancellationToken cancellationToken = default)
        {
            await Fire();
            return result;
        }
    }

    private abstract class FiringDb(DbContextOptions options) : ShopDb(options)
    {
        public override int SaveChanges(bool acceptAllChangesOnSuccess)
        {
            Fire();
            return base.SaveChanges(acceptAllChangesOnSuccess);
        }

        public override Task<int> SaveChangesAsync(bool acceptAllChangesOnSuccess, CancellationToken cancellationToken = default)
        {
            Fire();
            return base.SaveChangesAsync(acceptAllChangesOnSuccess, cancellationToken);
        }

        protected abstract void Fire();
    }

    private sealed class OverridingDb(DbContextOptions<OverridingDb> options, Plan plan) : FiringDb(options)
    {
        protected override void Fire() => plan.FireIf(Firer.OverrideThroughTheContext, this.GetService<IEvent<Happened>>);
    }

    private sealed class InjectedDb(DbContextOptions<InjectedDb> options, Plan plan, IEvent<Happened> events) : FiringDb(options)
    {
        protected override void Fire() => plan.FireIf(Firer.OverrideWithItsOwnSource, () => events);
    }
}
