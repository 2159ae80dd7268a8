using Autofac.Extensions.DependencyInjection;
using Microsoft.EntityFrameworkCore;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using Phased.Tests.Support;

namespace Phased.Injection.Tests;

/// <summary>Beans and contexts in a host whose container is Autofac.</summary>
public sealed class AutofacTests : IAsyncLifetime
{
    private readonly Journal _journal = new();
    private readonly LogCollector _logs = new();
    private TestDatabase _database = null!;
    private IHost _host = null!;

    public async ValueTask InitializeAsync()
    {
        _database = await TestDatabase.CreateAsync(Store.Sqlite);
        var builder = Host.CreateEmptyApplicationBuilder(settings: null);
        builder.ConfigureContainer(new AutofacServiceProviderFactory());
        builder.Logging.AddProvider(_logs);
        builder.Services.AddSingleton(_journal).AddDbContext<NotesDb>(_database.Configure).AddBeans();
        builder.Services.AddEvents(o => o.ObserverFilter = observer => observer.DeclaringType.DeclaringType == typeof(AutofacTests))
            .AddPersistence<NotesDb>();
        _host = builder.Build();
        await using var scope = _host.Services.CreateAsyncScope();
        await scope.ServiceProvider.GetRequiredService<NotesDb>().Database.EnsureCreatedAsync();
    }

    public async ValueTask DisposeAsync()
    {
        await ((IAsyncDisposable)_host).DisposeAsync();
        await _database.DisposeAsync();
    }

    [Theory]
    [InlineData(true, new[] { "success" }, 2)]
    [InlineData(false, new[] { "failure" }, 0)]
    public async Task Fire_InAContextsTransaction_FollowsItsOutcome(bool commits, string[] heard, int rows)
    {
        await using var scope = _host.Services.CreateAsyncScope();
        var db = scope.ServiceProvider.GetRequiredService<NotesDb>();
        await using (var transaction = await db.Database.BeginTransactionAsync())
        {
            db.Add(new Note());
            await db.SaveChangesAsync();
            await scope.ServiceProvider.GetRequiredService<IEvent<Noted>>().FireAsync(new Noted());
            Assert.Empty(_journal.Take());
            await (commits ? transaction.CommitAsync() : transaction.RollbackAsync());
        }

        Assert.Equal(heard, _journal.Take());
        Assert.Equal(rows, await db.Notes.CountAsync());
    }

    [Fact]
    public async Task Fire_BeforeASave_WaitsForIt()
    {
        await using var scope = _host.Services.CreateAsyncScope();
        var db = scope.ServiceProvider.GetRequiredService<NotesDb>();
        db.Add(new Note());

        await scope.ServiceProvider.GetRequiredService<IEvent<Noted>>().FireAsync(new Noted());
        Assert.Empty(_journal.Take());
        await db.SaveChangesAsync();

        Assert.Equal(["success"], _journal.Take());
        Assert.Equal(2, await db.Notes.CountAsync());
    }

    [Fact]
    public async Task Fire_FromTheRoot_JoinsNoContextOfTheRoot()
    {
        _host.Services.GetRequiredService<NotesDb>().Add(new Note());

        await _host.Services.GetRequiredService<IEvent<Noted>>().FireAsync(new Noted());

        Assert.Equal(["success"], _journal.Take());
    }

    [Fact]
    public void Resolve_AnApplicationBeanThatUsesARequestBean_GetsEachScopesInstance()
    {
        for (var i = 0; i < 2; i++)
        {
            using var scope = _host.Services.CreateScope();
            var own = scope.ServiceProvider.GetRequiredService<Counter>();

            Assert.Equal(1, scope.ServiceProvider.GetRequiredService<Shared>().Next());
            Assert.Equal(2, own.Next());
        }
    }

    [Fact]
    public void Resolve_ARequestBeanFromTheRoot_FindsNoRequest()
    {
        var shared = _host.Services.GetRequiredService<Shared>();

        Assert.Throws<ContextNotActiveException>(() => shared.Next());
    }

    [Theory]
    [InlineData(typeof(LifecycleTests.Connection), "disposes each disposable bean")]
    [InlineData(typeof(AsyncStartTest.Line), "async [PostConstruct]")]
    public void Resolve_ABeanThatLosesSomethingInThisContainer_WarnsOnce(Type bean, string loss)
    {
        for (var i = 0; i < 2; i++)
        {
            using var scope = _host.Services.CreateScope();
            scope.ServiceProvider.GetRequiredService(bean);
        }

        Assert.Single(_logs.Entries, entry => entry.EventId.Id == 403 && entry.Message.Contains(loss, StringComparison.Ordinal));
    }

    [Fact]
    public void Destroy_ADependentBeanOfTheRoot_LetsGoOfIt()
    {
        var job = OwnershipTests.GetAndDestroy(_host.Services.GetRequiredService<IInstance<OwnershipTests.Job>>());
        GC.Collect();

        Assert.False(job.IsAlive);
    }

    public sealed record Noted;

    public sealed class Note
    {
        public int Id { get; set; }
    }

    public sealed class NotesDb(DbContextOptions<NotesDb> options) : DbContext(options)
    {
        public DbSet<Note> Notes => Set<Note>();
    }

    public sealed class Observers(Journal journal)
    {
        // Optional, because the other tests' hosts have no such context.
        public static void Before([Observes(During = TransactionPhase.BeforeCompletion)] Noted e, NotesDb? db = null) => db!.Add(new Note());

        public void Success([Observes(During = TransactionPhase.AfterSuccess)] Noted e) => journal.Write("success");

        public void Failure([Observes(During = TransactionPhase.AfterFailure)] Noted e) => journal.Write("failure");
    }

    [RequestScoped]
    public class Counter
    {
        private int _count;

        public virtual int Next() => ++_count;
    }

    [ApplicationScoped]
    public sealed class Shared(Counter counter)
    {
        public int Next() => counter.Next();
    }
}
