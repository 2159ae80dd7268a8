using System.Transactions;

namespace Phased.TestDatabases.Tests;

/// <summary>EF's in-memory provider rolls nothing back by itself. SQLite shows what must happen.</summary>
public sealed class RollbackTests
{
    [Theory, InlineData(Kind.EfProvider), InlineData(Kind.OneConnection)]
    public async Task UnitOfWork_ThatFailsAfterItsSaves_LeavesEveryRowAsItWas(Kind kind)
    {
        await using var app = new App(kind);
        await app.StartAsync();
        await app.InScopeAsync((db, _) =>
        {
            db.AddRange(Enumerable.Range(1, 3).Select(id =>
                new Order { Id = id, Note = "kept", Address = new("Oslo"), Lines = { new() { Product = "tea" } }, Tags = { new() } }));
            return db.SaveChangesAsync();
        });
        var before = await DescribeAsync(app);

        await Assert.ThrowsAsync<TimeoutException>(() => app.InScopeAsync((db, scope) => scope.GetRequiredService<ITransactions>().RunAsync(async (_, token) =>
        {
            var orders = await db.Orders.Include(order => order.Lines).Include(order => order.Tags).Where(order => order.Id < 3).OrderBy(order => order.Id).ToListAsync(token);
            (orders[0].Status, orders[0].Address) = ("paid", new("Rome"));
            orders[0].Lines.Add(new() { Product = "jam" });
            orders[0].Tags.Clear();
            db.Remove(orders[1]);
            db.Attach(new Order { Id = 3 }).Entity.Note = "changed unread";
            await db.SaveChangesAsync(token);
            orders[0].Status = "shipped";
            db.Add(Order.Place(4));
            await db.SaveChangesAsync(token);
            throw new TimeoutException();
        })));

        Assert.Equal(before, await DescribeAsync(app));
        Assert.Equal(["begun 4", "regretted 4"], app.Script.Heard);
        Assert.Empty(app.Problems);
    }

    [Theory, InlineData(Kind.EfProvider), InlineData(Kind.OneConnection)]
    public async Task Transaction_KeepsWhatCameBeforeASavepoint_AndNothingIfItsContextEndsFirst(Kind kind)
    {
        await using var app = new App(kind);
        await app.StartAsync();

        await app.InScopeAsync(async (db, _) =>
        {
            var transaction = await db.Database.BeginTransactionAsync();
            await db.Add(Order.Place(1)).Context.SaveChangesAsync();
            await transaction.CreateSavepointAsync("one");
            await db.Add(Order.Place(2)).Context.SaveChangesAsync();
            await transaction.RollbackToSavepointAsync("one");
            await transaction.CommitAsync();

            await db.Database.BeginTransactionAsync();
            await db.Add(Order.Place(3)).Context.SaveChangesAsync();
        });

        Assert.Equal([1], await app.ReadAsync(db => db.Orders.Select(order => order.Id)));
        Assert.Equal([1], await app.InvoicesAsync());
        Assert.Equal(["regretted 2", "regretted 3"], app.Script.Heard.Where(call => call.StartsWith("regretted", StringComparison.Ordinal)));
    }

    [Theory, InlineData(Kind.EfProvider), InlineData(Kind.OneConnection)]
    public async Task Save_ThatFailsHalfWay_LeavesNoneOfItsRows(Kind kind)
    {
        await using var app = new App(kind);
        await app.StartAsync();
        await app.PlaceAsync(2);

        await Assert.ThrowsAnyAsync<Exception>(() => app.InScopeAsync((db, _) =>
        {
            db.AddRange(Order.Place(1), Order.Place(2), Order.Place(3));
            return db.SaveChangesAsync();
        }));

        Assert.Equal([2], await app.ReadAsync(db => db.Orders.Select(order => order.Id)));
        Assert.Equal([2], await app.InvoicesAsync());
    }

    [Theory, MemberData(nameof(App.Kinds), MemberType = typeof(App))]
    public async Task TransactionScope_StoresAndDeliversOnlyIfCompleted(Kind kind)
    {
        await using var app = new App(kind);
        await app.StartAsync();

        foreach (var id in Enumerable.Range(1, 20))
        {
            await app.InScopeAsync(async (db, _) =>
            {
                using var scope = new TransactionScope(TransactionScopeAsyncFlowOption.Enabled);
                await db.Add(Order.Place(id)).Context.SaveChangesAsync();
                if (id % 2 == 0)
                {
                    scope.Complete();
                }
            });
        }

        var even = Enumerable.Range(1, 10).Select(half => 2 * half).ToList();
        Assert.Equal(even, await app.ReadAsync(db => db.Orders.Select(order => order.Id).Order()));
        Assert.Equal(even, await app.InvoicesAsync());
    }

    [Fact]
    public async Task Rollback_OfWhatAnotherContextHasSinceDeleted_SaysThatItCouldNotBeTakenBack()
    {
        await using var app = new App(Kind.EfProvider);
        await app.StartAsync();
        await app.PlaceAsync(1);

        await app.InScopeAsync(async (db, _) =>
        {
            await using var transaction = await db.Database.BeginTransactionAsync();
            (await db.Orders.SingleAsync()).Note = "changed";
            await db.SaveChangesAsync();
            await app.InScopeAsync((other, _) => other.Remove(new Order { Id = 1 }).Context.SaveChangesAsync());
        });

        Assert.Equal(117, Assert.Single(app.Problems).EventId.Id);
    }

    private static async Task<List<string>> DescribeAsync(App app)
    {
        var orders = await app.ReadAsync(db => db.Orders.Include(order => order.Lines).Include(order => order.Tags).OrderBy(order => order.Id));
        return orders.ConvertAll(order =>
            $"{order.Id} {order.Status} {order.Note} {order.Address} {string.Join(',', order.Lines.Select(line => line.Product))} {order.Tags.Count}");
    }
}
