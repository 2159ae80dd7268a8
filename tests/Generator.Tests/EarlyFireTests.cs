using Microsoft.CodeAnalysis;

namespace Phased.Generator.Tests;

/// <summary>In these sources FIRE, ADD and SAVE stand for the three usual statements.</summary>
public sealed class EarlyFireTests
{
    private const string Usings = """
        using System.Transactions;
        using Microsoft.AspNetCore.Builder;
        using Microsoft.EntityFrameworkCore;
        using Microsoft.Extensions.Logging;
        #pragma warning disable CS0162, CS1998, CS8321, CS9113

        """;

    private const string Model = """

        public record Placed(int Id);
        public record Checking(int Id);
        public sealed class RedAttribute : QualifierAttribute;
        public sealed class UnitOfWorkAttribute : Attribute;
        public class Order
        {
            public int Id { get; set; }
            public int Count { get; set; }
            public List<string> Lines { get; } = [];
            [System.ComponentModel.DataAnnotations.Schema.NotMapped] public int Cache { get; set; }
            public static Order Create(int id) => new() { Id = id };
            public void Pay() => Count++;
        }
        public interface IShopDb { DbSet<Order> Orders { get; } Task<int> SaveChangesAsync(CancellationToken token = default); }
        public interface IStock { Task ReserveAsync(int id); Task InAsync(Func<Task> work); }
        public class ShopDb : DbContext { public DbSet<Order> Orders => Set<Order>(); }
        public class UsersDb : DbContext;
        public class Observers
        {
            public void Mail([ObservesAsync] Placed e) { }
            public void Veto([Observes] Checking e) { }
        }
        """;

    private const string Services =
        "ShopDb db, IEvent<Placed> placed, IEvent<object> any, IStock stock, ITransactions transactions, ILogger logger, "
        + "IDbContextFactory<ShopDb> factory, IServiceProvider services";

    [Theory]
    [InlineData("FIRE ADD SAVE")]
    [InlineData("placed.Fire(new Placed(1)); db.Add(order); db.SaveChanges();")]
    [InlineData("placed?.Fire(new(1)); db.Set<Order>().Update(order); db.SaveChanges(true);")]
    [InlineData("await placed.FireAsync(new(1)).ConfigureAwait(false); await db.AddAsync(order).ConfigureAwait(false); SAVE")]
    [InlineData("await any.Select<Placed>(new RedAttribute()).In(db).FireAsync(new(1)); db.Orders.AddRange(order); SAVE")]
    [InlineData("var red = placed.Select(new RedAttribute()); red.Fire(new(1)); var set = db.Orders; set.Remove(order); SAVE")]
    [InlineData("FIRE db.RemoveRange(order); var count = await db.SaveChangesAsync().ConfigureAwait(false);")]
    [InlineData("FIRE db.Entry(order).State = EntityState.Modified; SAVE")]
    [InlineData("var o = await db.Orders.FindAsync(1); FIRE o!.Count = 2; SAVE")]
    [InlineData("var o = await db.Orders.Where(x => x.Id == 1).FirstOrDefaultAsync() ?? throw new Exception(); FIRE o.Count++; SAVE")]
    [InlineData("if (await db.FindAsync<Order>(1) is not { } o) { return; } FIRE o.Count += 2; SAVE")]
    [InlineData("FIRE db.Orders.Single().Count = 2; SAVE")]
    [InlineData("foreach (var o in await db.Orders.ToListAsync()) { FIRE o.Count = 0; } SAVE")]
    [InlineData("foreach (var id in new[] { 1, 2 }) { if (id > 0) { FIRE ADD } } SAVE")]
    [InlineData("ArgumentNullException.ThrowIfNull(order); logger.LogInformation(\"{Id}\", Guid.NewGuid()); FIRE ADD SAVE")]
    [InlineData("var o = new Order { Id = 1 }; o.Count = 2; o.Lines.Add(\"a\"); o.Pay(); FIRE db.Add(o); SAVE")]
    [InlineData("var o = Order.Create(order.Id); FIRE db.Add(o); SAVE")]
    [InlineData("if (await db.Orders.AnyAsync(o => o.Id == order.Id)) throw new Exception(); FIRE ADD SAVE")]
    [InlineData("if (flag) { ADD SAVE return; } FIRE ADD SAVE")]
    [InlineData("if (flag) { ADD } else { FIRE ADD } SAVE")]
    [InlineData("if (flag) { FIRE } ADD SAVE")]
    [InlineData("FIRE if (flag) { ADD SAVE }")]
    [InlineData("FIRE await stock.ReserveAsync(1); ADD try { SAVE } catch (DbUpdateException) { }")]
    [InlineData("try { FIRE ADD SAVE } catch (DbUpdateException) { }")]
    [InlineData("switch (order.Id) { case 1: ADD break; case 2: FIRE ADD break; } SAVE")]
    [InlineData("any.Standalone().Fire(1); FIRE ADD SAVE")]
    [InlineData("Func<Task> work = async () => { FIRE ADD SAVE }; await work();")]
    [InlineData("await Task.Run(async () => { FIRE ADD SAVE });")]
    [InlineData("await db.Database.CreateExecutionStrategy().ExecuteAsync(async () => { FIRE ADD SAVE });")]
    [InlineData("await Place(); async Task Place() { FIRE ADD SAVE }")]
    public async Task Analyze_FireThenChangeThenSave_Warns(string body) => await AssertWarnsAsync(InMethod(body));

    [Theory]
    [InlineData("ADD FIRE SAVE")]
    [InlineData("ADD FIRE ADD SAVE")]
    [InlineData("ADD SAVE FIRE ADD SAVE")]
    [InlineData("FIRE ADD")]
    [InlineData("FIRE SAVE")]
    [InlineData("FIRE SAVE ADD SAVE")]
    [InlineData("if (flag) { ADD } FIRE ADD SAVE")]
    [InlineData("order.Count = 2; FIRE ADD SAVE")]
    [InlineData("order.Pay(); FIRE ADD SAVE")]
    [InlineData("order.Lines.Add(\"a\"); FIRE ADD SAVE")]
    [InlineData("(order.Count, flag) = (1, true); FIRE ADD SAVE")]
    [InlineData("db.Attach(order); FIRE ADD SAVE")]
    [InlineData("await stock.ReserveAsync(1); FIRE ADD SAVE")]
    [InlineData("await db.Orders.ForEachAsync(o => o.Count = 0); FIRE ADD SAVE")]
    [InlineData("void Prepare() { ADD } Prepare(); FIRE ADD SAVE")]
    [InlineData("Action prepare = () => db.Add(order); prepare(); FIRE ADD SAVE")]
    [InlineData("await placed.FireAsync(new Placed(db.Add(order).Entity.Id)); ADD SAVE")]
    [InlineData("placed.WithNextSave().Fire(new(1)); ADD SAVE")]
    [InlineData("placed.Standalone().Select(new RedAttribute()).Fire(new(1)); ADD SAVE")]
    [InlineData("var later = placed.WithNextSave(); later.Fire(new(1)); ADD SAVE")]
    [InlineData("var e = flag ? placed : placed.Standalone(); e.Fire(new(1)); ADD SAVE")]
    [InlineData("any.WithNextSave().Fire(1); FIRE ADD SAVE")]
    [InlineData("await placed.FireAndWaitAsync(new(1)); ADD SAVE")]
    [InlineData("any.Fire(new Checking(1)); ADD SAVE")]
    [InlineData("await using var t = await db.Database.BeginTransactionAsync(); FIRE ADD SAVE await t.CommitAsync();")]
    [InlineData("db.Database.UseTransaction(null); FIRE ADD SAVE")]
    [InlineData("FIRE ADD SAVE await db.Database.CommitTransactionAsync();")]
    [InlineData("using var s = new TransactionScope(TransactionScopeAsyncFlowOption.Enabled); FIRE ADD SAVE s.Complete();")]
    [InlineData("if (transactions.Current is null) throw new Exception(); FIRE ADD SAVE")]
    [InlineData("await transactions.RunAsync(async (_, _) => { FIRE ADD SAVE });")]
    [InlineData("await transactions.RunAsync((_, _) => Place()); async Task Place() { FIRE ADD SAVE }")]
    [InlineData("Func<Task> work = async () => { FIRE ADD SAVE }; using var t = db.Database.BeginTransaction(); await work();")]
    [InlineData("await stock.InAsync(async () => { FIRE ADD SAVE });")]
    [InlineData("using var t = db.Database.BeginTransaction(); await Task.Run(async () => { FIRE ADD SAVE });")]
    [InlineData("ADD await Place(); async Task Place() { FIRE ADD SAVE }")]
    [InlineData("if (flag) { FIRE } else { ADD } SAVE")]
    [InlineData("if (flag) { FIRE } if (!flag) { ADD } SAVE")]
    [InlineData("if (flag) { FIRE return; } ADD SAVE")]
    [InlineData("if (flag) { FIRE } if (flag) return; ADD SAVE")]
    [InlineData("if (flag) { FIRE ADD } if (!flag) { SAVE }")]
    [InlineData("FIRE if (flag) { ADD } else { SAVE }")]
    [InlineData("switch (order.Id) { case 1: FIRE break; case 2: ADD break; } SAVE")]
    [InlineData("foreach (var id in new[] { 1, 2 }) { if (id > 1) { FIRE continue; } ADD } SAVE")]
    [InlineData("foreach (var id in new[] { 1, 2 }) { if (id > 1) { FIRE } ADD } SAVE")]
    [InlineData("try { FIRE } catch (Exception) { ADD SAVE }")]
    [InlineData("FIRE Func<Task> later = async () => { ADD SAVE };")]
    [InlineData("FIRE order.Count = 2; SAVE")]
    [InlineData("var o = db.Orders.AsNoTracking().First(); FIRE o.Count = 2; SAVE")]
    [InlineData("var o = db.Orders.Select(x => new Order()).First(); FIRE o.Count = 2; SAVE")]
    [InlineData("var o = db.Orders.First(); FIRE o.Cache = 2; SAVE")]
    [InlineData("var o = db.Orders.First(); o = order; FIRE o.Count = 2; SAVE")]
    [InlineData("FIRE db.Entry(order).State = EntityState.Detached; SAVE")]
    [InlineData("var other = factory.CreateDbContext(); FIRE other.Add(order); SAVE")]
    [InlineData("var other = factory.CreateDbContext(); placed.In(other).Fire(new(1)); ADD SAVE")]
    [InlineData("FIRE var other = factory.CreateDbContext(); other.Add(order); other.SaveChanges();")]
    public async Task Analyze_CodeThatMayBeRight_IsSilent(string body) => Assert.Empty(await InMethod(body).DiagnoseAsync());

    [Theory]
    [InlineData("public Task Place(Order order) => Write(order); async Task Write(Order order) { FIRE ADD SAVE }")]
    [InlineData("public async Task On([ObservesAsync] Order order) { FIRE ADD SAVE }")]
    [InlineData("public async Task On([Observes(During = TransactionPhase.AfterSuccess)] Order order) { FIRE ADD SAVE }")]
    [InlineData("public static async Task Place(IShopDb db, IEvent<Placed> placed, Order order) { FIRE ADD SAVE }")]
    [InlineData("readonly ShopDb _db = db; readonly DbSet<Order> _set = db.Orders; void M(Order o) { placed.Fire(new(1)); _set.Add(o); this._db.SaveChanges(); }")]
    [InlineData("void Map(WebApplication app) { _ = stock.ReserveAsync(1); app.MapPost(\"/\", async (Order order) => { FIRE ADD SAVE }); }")]
    [InlineData("void Map(WebApplication app) => app.MapPost(\"/\", Place); async Task Place(Order order) { FIRE ADD SAVE }")]
    public async Task Analyze_MemberThatStartsWithNoTransaction_Warns(string members) => await AssertWarnsAsync(InClass(members));

    [Theory]
    [InlineData("public async Task On([Observes] Order order) { FIRE ADD SAVE }")]
    [InlineData("public async Task On([Observes(During = TransactionPhase.BeforeCompletion)] Order order) { FIRE ADD SAVE }")]
    [InlineData("[Transactional] public async Task On([ObservesAsync] Order order) { FIRE ADD SAVE }")]
    [InlineData("[UnitOfWork] public async Task Place(Order order) { FIRE ADD SAVE }")]
    [InlineData("public Task On([Observes] Order order) => Write(order); async Task Write(Order order) { FIRE ADD SAVE }")]
    [InlineData("public Task Place(Order o) => transactions.RunAsync((_, _) => this.Write(o)); async Task Write(Order order) { FIRE ADD SAVE }")]
    [InlineData("public async Task Place(Order order, System.Data.Common.DbTransaction t) { FIRE ADD SAVE }")]
    [InlineData("readonly IEvent<Placed> _later = placed.WithNextSave(); async Task M(Order order) { _later.Fire(new(1)); ADD SAVE }")]
    [InlineData("IEvent<Placed> Later => placed.WithNextSave(); async Task M(Order order) { Later.Fire(new(1)); ADD SAVE }")]
    [InlineData("Task M(Order o) => Write(o, placed.Standalone()); async Task Write(Order order, IEvent<Placed> placed) { FIRE ADD SAVE }")]
    [InlineData("[Transactional] class Inner(ShopDb db, IEvent<Placed> placed) { async Task On([ObservesAsync] Order order) { FIRE ADD SAVE } }")]
    public async Task Analyze_MemberThatMayRunInATransaction_IsSilent(string members) => Assert.Empty(await InClass(members).DiagnoseAsync());

    [Fact]
    public async Task Analyze_TopLevelStatements_Warns()
    {
        var project = Project("""
            var services = new ServiceCollection();
            services.AddDbContext<ShopDb>(o => o.EnableDetailedErrors());
            services.AddEvents().AddPersistence<ShopDb>();
            await using var provider = services.BuildServiceProvider();
            await provider.GetRequiredService<IStock>().ReserveAsync(1);
            await using var scope = provider.CreateAsyncScope();
            var db = scope.ServiceProvider.GetRequiredService<ShopDb>();
            var placed = scope.ServiceProvider.GetRequiredService<IEvent<Placed>>();
            await db.Database.EnsureCreatedAsync();
            var order = new Order();
            FIRE ADD SAVE
            """);

        await AssertWarnsAsync(project with { Output = OutputKind.ConsoleApplication });
    }

    [Fact]
    public async Task Analyze_TwoEarlyFires_WarnsOfBoth()
    {
        var diagnostics = await InMethod("FIRE FIRE ADD FIRE SAVE").DiagnoseAsync();

        Assert.Equal(["PHD022", "PHD022"], diagnostics.Select(diagnostic => diagnostic.Id));
    }

    [Theory]
    [InlineData("var a = a; a.Fire(new Placed(1)); ADD SAVE")]
    [InlineData("IEvent<Placed> a = a.Select(); a.Fire(new Placed(1)); ADD SAVE")]
    [InlineData("placed.Fire(); ADD SAVE")]
    [InlineData("FIRE db.Orders.Add(; SAVE")]
    [InlineData("Action a = () => { placed.Fire(new(1)); ADD db.SaveChanges(); a(); }; break;")]
    public async Task Analyze_CodeThatDoesNotCompile_DoesNotCrash(string body) =>
        Assert.DoesNotContain(await InMethod(body).DiagnoseAsync(), diagnostic => diagnostic.Id == "AD0001");

    [Theory]
    [InlineData("FIRE ADD SAVE", "await placed.WithNextSave().FireAsync(new Placed(1));")]
    [InlineData("placed?.Fire(new(1)); ADD SAVE", "placed?.WithNextSave().Fire(new(1));")]
    [InlineData("placed.In(db) // why\n  .Fire(new(1)); ADD SAVE", "placed.In(db) // why\n  .WithNextSave().Fire(new(1));")]
    [InlineData("var own = factory.CreateDbContext(); FIRE own.Add(order); own.SaveChanges();", "placed.In(own).WithNextSave().FireAsync(")]
    [InlineData(
        "using var s = services.CreateScope(); var own = s.ServiceProvider.GetRequiredService<ShopDb>(); FIRE own.Add(order); own.SaveChanges();",
        "placed.In(own).WithNextSave().FireAsync(")]
    [InlineData(
        "var e = services.GetRequiredService<IEvent<Placed>>(); var own = services.GetRequiredService<ShopDb>(); e.Fire(new(1)); own.Add(order); own.SaveChanges();",
        "e.WithNextSave().Fire(")]
    [InlineData("var users = services.GetRequiredService<UsersDb>(); FIRE ADD SAVE", "placed.In(db).WithNextSave().FireAsync(")]
    public async Task Fix_EarlyFire_WaitsForThatSave(string body, string expected) =>
        Assert.Contains(expected, await CodeFixTests.ApplyAsync(typeof(NextSaveFix), InMethod(body)));

    [Fact]
    public async Task Fix_FieldHoldsAContextFromAFactory_NamesIt()
    {
        var project = InClass("readonly ShopDb _own = factory.CreateDbContext(); async Task M(Order o) { FIRE _own.Add(o); _own.SaveChanges(); }");

        Assert.Contains("placed.In(_own).WithNextSave().FireAsync(", await CodeFixTests.ApplyAsync(typeof(NextSaveFix), project));
    }

    private static async Task AssertWarnsAsync(TestProject project)
    {
        var diagnostic = Assert.Single(await project.DiagnoseAsync());

        Assert.True(diagnostic.Id == "PHD022", $"{diagnostic}");
        Assert.Equal(DiagnosticSeverity.Warning, diagnostic.Severity);
        Assert.Contains(".Fire", project.Source.Substring(diagnostic.Location.SourceSpan.Start, diagnostic.Location.SourceSpan.Length));
    }

    private static TestProject InMethod(string body) => InClass($"public async Task Place(Order order, bool flag) {{ {body} }}");

    private static TestProject InClass(string members) => Project($"public class Checkout({Services}) {{ {members} }}");

    private static TestProject Project(string source) => new(Usings + source
        .Replace("FIRE", "await placed.FireAsync(new Placed(1));")
        .Replace("ADD", "db.Orders.Add(order);")
        .Replace("SAVE", "await db.SaveChangesAsync();") + Model);
}
