using Microsoft.EntityFrameworkCore;
using Phased.Tests.Support;

namespace Phased.Injection.Tests;

/// <summary>Two databases, whose contexts producers tell apart by qualifier.</summary>
public sealed class TransactionalTests : BeanTest, IAsyncLifetime
{
    private TestDatabase _users = null!;
    private TestDatabase _audit = null!;

    public interface IAudit
    {
        Task RecordAsync(string text, CancellationToken token = default);
    }

    internal static void AddDatabases(IServiceCollection services, string users, string audit) => services
        .AddDbContext<UsersDb>(o => o.UseSqlite(users))
        .AddDbContext<AuditDb>(o => o.UseSqlite(audit))
        .AddBeans().AddPersistence<UsersDb>().AddPersistence<AuditDb>();

    public async ValueTask InitializeAsync()
    {
        (_users, _audit) = (await TestDatabase.CreateAsync(Store.Sqlite), await TestDatabase.CreateAsync(Store.Sqlite));
        InScope<UsersDb>(db => db.Database.EnsureCreated());
        InScope<AuditDb>(db => db.Database.EnsureCreated());
    }

    public override async ValueTask DisposeAsync()
    {
        await base.DisposeAsync();
        await _users.DisposeAsync();
        await _audit.DisposeAsync();
    }

    [Fact]
    public async Task Required_Returns_SavesCommitsAndRunsTheAfterPhases()
    {
        await using var scope = Provider.CreateAsyncScope();

        await scope.ServiceProvider.GetRequiredService<Accounts>().CreateAsync("ann");

        Assert.Equal(["ann"], Rows<UsersDb>());
        Wrote("created ann");
    }

    [Fact]
    public async Task Required_Throws_RollsBackButKeepsWhatRequiresNewWrote()
    {
        await using var scope = Provider.CreateAsyncScope();

        await Assert.ThrowsAsync<FormatException>(() => scope.ServiceProvider.GetRequiredService<Accounts>().CreateAsync("bob", new FormatException()));

        Assert.Empty(Rows<UsersDb>());
        Assert.Equal(["bob"], Rows<AuditDb>());
        Wrote();
    }

    [Fact]
    public async Task Required_ThrowsAnExemptException_Commits()
    {
        await using var scope = Provider.CreateAsyncScope();

        await Assert.ThrowsAsync<ArgumentNullException>(() => scope.ServiceProvider.GetRequiredService<Accounts>().CreateAsync("cy", new ArgumentNullException()));

        Assert.Equal(["cy"], Rows<UsersDb>());
    }

    [Fact]
    public async Task RequiresNew_WithUnsavedChangesOutside_LeavesThemOut()
    {
        await using var scope = Provider.CreateAsyncScope();
        scope.ServiceProvider.GetRequiredService<AuditDb>().Add(new Row { Text = "outer" });

        await scope.ServiceProvider.GetRequiredService<IAudit>().RecordAsync("inner");

        Assert.Equal(["inner"], Rows<AuditDb>());
    }

    [Fact]
    public void Required_OnAnApplicationBeanOutsideARequest_WorksInAScopeOfItsOwn()
    {
        Get<Importer>().Import("dee");

        Assert.Equal(["dee"], Rows<UsersDb>());
    }

    [Fact]
    public void Propagations_InsideAndOutsideATransaction_JoinSuspendOrRefuse() => InScope<Probe>(probe =>
    {
        Assert.Equal([null, null, null], [probe.Supports(), probe.NotSupported(), probe.Never()]);
        Assert.Throws<InvalidOperationException>(probe.Mandatory);
        probe.Required(outer =>
        {
            Assert.NotNull(outer);
            Assert.Equal([outer, outer, null], [probe.Supports(), probe.Mandatory(), probe.NotSupported()]);
            probe.Required(inner => Assert.Equal(outer, inner));
            Assert.Throws<InvalidOperationException>(probe.Never);
        });
    });

    [Fact]
    public void Required_AJoinedMethodThrows_DoomsTheOuterTransaction() => InScope<Probe>(probe =>
        Assert.ThrowsAny<Exception>(() => probe.Required(_ => Assert.Throws<FormatException>(() => probe.Required(_ => throw new FormatException())))));

    [Fact]
    public void RequiresNew_OnAVirtualObserver_BeginsOneTransaction()
    {
        InScope<IEvent<Noted>>(noted => noted.Fire(new()));

        Assert.Equal(["noted"], Rows<AuditDb>());
    }

    protected override void Configure(IServiceCollection services) => AddDatabases(services, _users.ConnectionString, _audit.ConnectionString);

    private string[] Rows<TContext>()
        where TContext : DbContext => InScope<TContext, string[]>(db => [.. db.Set<Row>().Select(row => row.Text)]);

    public sealed class Row
    {
        public int Id { get; set; }

        public string Text { get; set; } = "";
    }

    public sealed class UsersDb(DbContextOptions<UsersDb> options) : DbContext(options)
    {
        public DbSet<Row> Rows => Set<Row>();
    }

    public sealed class AuditDb(DbContextOptions<AuditDb> options) : DbContext(options)
    {
        public DbSet<Row> Rows => Set<Row>();
    }

    public sealed record Created(string Name);

    public sealed record Noted;

    public static class Databases
    {
        [Producer, RequestScoped, Tag("users")]
        public static DbContext Users(UsersDb db) => db;

        [Producer, RequestScoped, Tag("audit")]
        public static AuditDb Audit(AuditDb db) => db;

        public static void OnCreated([Observes(During = TransactionPhase.AfterSuccess)] Created e, Journal journal) => journal.Write($"created {e.Name}");
    }

    [RequestScoped]
    public class Accounts([Tag("users")] DbContext db, IAudit audit, IEvent<Created> created)
    {
        [Transactional(Context = typeof(UsersDb), DontRollbackOn = [typeof(ArgumentException)])]
        public virtual async Task CreateAsync(string name, Exception? failure = null)
        {
            db.Add(new Row { Text = name });
            await created.FireAsync(new(name));
            await audit.RecordAsync(name);
            if (failure is not null)
            {
                throw failure;
            }
        }
    }

    [Dependent, Transactional(Propagation.RequiresNew, Context = typeof(AuditDb))]
    public class Audit([Tag("audit")] AuditDb db) : IAudit
    {
        public async Task RecordAsync(string text, CancellationToken token = default) => await db.AddAsync(new Row { Text = text }, token);

        public virtual void On([Observes] Noted e) => db.Add(new Row { Text = "noted" });
    }

    [ApplicationScoped]
    public class Importer([Tag("users")] IInstance<DbContext> db)
    {
        [Transactional(Context = typeof(UsersDb))]
        public virtual void Import(string name) => db.Get().Add(new Row { Text = name });
    }

    [Dependent, Transactional(Context = typeof(UsersDb))]
    public class Probe(ITransactions transactions)
    {
        private object? Current => transactions.For<UsersDb>().Current?.Id;

        public virtual void Required(Action<object?> inside) => inside(Current);

        [Transactional(Propagation.Mandatory, Context = typeof(UsersDb))]
        public virtual object? Mandatory() => Current;

        [Transactional(Propagation.Supports, Context = typeof(UsersDb))]
        public virtual object? Supports() => Current;

        [Transactional(Propagation.NotSupported, Context = typeof(UsersDb))]
        public virtual object? NotSupported() => Current;

        [Transactional(Propagation.Never, Context = typeof(UsersDb))]
        public virtual object? Never() => Current;
    }
}
