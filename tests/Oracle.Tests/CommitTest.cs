using Dapper;

namespace Phased.Oracle.Tests;

/// <summary>Gives a test an application whose connections go through a relay, and single saves to make in it.</summary>
public abstract class CommitTest : IAsyncDisposable
{
    protected const string Succeeded = "AfterSuccess Committed";
    protected const string Failed = "AfterFailure RolledBack";
    protected const string InDoubt = "InDoubt";

    private readonly Stack<IAsyncDisposable> _owned = [];

    protected App App { get; private set; } = null!;

    protected Relay Relay => App.Relay!;

    public async ValueTask DisposeAsync()
    {
        GC.SuppressFinalize(this);
        while (_owned.TryPop(out var owned))
        {
            await owned.DisposeAsync();
        }
    }

    /// <summary>Tells the application's commit from the worker's.</summary>
    protected static Predicate<string> CommitOfAnItem()
    {
        var hasWritten = false;
        return request => (hasWritten |= request.Contains("INSERT INTO", StringComparison.Ordinal)) && Relay.IsCommit(request);
    }

    protected T Own<T>(T disposable)
        where T : IAsyncDisposable
    {
        _owned.Push(disposable);
        return disposable;
    }

    protected async Task<TestDatabase> NewDatabaseAsync(Store store) => Own(await ShopDb.CreateDatabaseAsync(store));

    protected async Task StartAsync(TestDatabase database, Action<IServiceCollection>? more = null, Action<OutboxOptions>? outbox = null)
    {
        var setup = new Setup(Form.Scoped, Listening.Nobody, WrapsConnections: false, Retries: false, Failing.Network);
        App = Own(await App.StartAsync(database, setup, more, outbox));
    }

    /// <summary>Adds an item with the event's id, fires and saves. Returns what that threw.</summary>
    protected Task<Exception?> SaveAsync(Happened e) => InScopeAsync(async (db, events) =>
    {
        db.Add(new Item { Id = e.Id });
        await events.FireAsync(e);
        Assert.Equal(1, await db.SaveChangesAsync());
        Assert.False(db.ChangeTracker.HasChanges());
    });

    protected async Task<Exception?> InScopeAsync(Func<ShopDb, IEvent<object>, Task> work)
    {
        await using var scope = App.Services.CreateAsyncScope();
        var services = scope.ServiceProvider;
        return await Record.ExceptionAsync(() => work(services.GetRequiredService<ShopDb>(), services.GetRequiredService<IEvent<object>>()));
    }

    protected async Task<long> CountAsync(string from)
    {
        await using var connection = App.Database.CreateConnection();
        return await connection.ExecuteScalarAsync<long>($"select count(*) from {from}");
    }
}
