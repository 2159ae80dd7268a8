using Microsoft.EntityFrameworkCore.Storage;

namespace Phased.Persistence.Tests;

public enum Source
{
    Scope,
    Explicit,
    BareSave,
    RunAsync,
}

/// <summary>A service scope whose operations all take either the sync or the async form.</summary>
public sealed class Unit(AsyncServiceScope scope, bool async) : IAsyncDisposable
{
    public IServiceProvider Services => scope.ServiceProvider;

    public ShopDb Db => Services.Db();

    public IEvent<object> Events => Services.GetRequiredService<IEvent<object>>();

    public ITransactions Transactions => Services.GetRequiredService<ITransactions>();

    public Task Fire(object payload, IEvent<object>? through = null) =>
        Do(() => (through ?? Events).Fire(payload), () => (through ?? Events).FireAsync(payload).AsTask());

    /// <summary>Adds the event's row, and fires it.</summary>
    public async Task<int> Place(Happened? e = null)
    {
        e ??= new Happened(App.NewId());
        Db.Rows.Add(new Row { Id = e.Id });
        await Fire(e);
        return e.Id;
    }

    public async Task<int> PlaceAndSave(Happened? e = null)
    {
        var id = await Place(e);
        await Save();
        return id;
    }

    public async Task<Order> StoreOrderAsync()
    {
        var order = Db.Add(new Order { Number = App.NewId() }).Entity;
        await Save();
        return order;
    }

    public Task Save(bool accept = true) => Do(() => Db.SaveChanges(accept), () => Db.SaveChangesAsync(accept));

    public async Task<IDbContextTransaction> Begin() => async ? await Db.Database.BeginTransactionAsync() : Db.Database.BeginTransaction();

    public Task Commit() => Do(Db.Database.CommitTransaction, () => Db.Database.CommitTransactionAsync());

    public Task Rollback() => Do(Db.Database.RollbackTransaction, () => Db.Database.RollbackTransactionAsync());

    public Task Savepoint(string name) => Do(() => Current.CreateSavepoint(name), () => Current.CreateSavepointAsync(name));

    public Task RollbackTo(string name) => Do(() => Current.RollbackToSavepoint(name), () => Current.RollbackToSavepointAsync(name));

    public Task Release(string name) => Do(() => Current.ReleaseSavepoint(name), () => Current.ReleaseSavepointAsync(name));

    public Task End(IDbContextTransaction transaction) => Do(transaction.Dispose, () => transaction.DisposeAsync().AsTask());

    /// <summary>Runs work, saves and commits. If the work throws, it rolls back; for a bare save, that is disposing the scope.</summary>
    public async Task InTransaction(Source source, Func<Task> work)
    {
        switch (source)
        {
            case Source.Scope:
                using (var ambient = App.Scope())
                {
                    await work();
                    await Save();
                    ambient.Complete();
                }

                break;
            case Source.Explicit:
                var transaction = await Begin();
                try
                {
                    await work();
                    await Save();
                    await Commit();
                }
                finally
                {
                    await End(transaction);
                }

                break;
            case Source.RunAsync:
                await Transactions.RunAsync((_, _) => work());
                break;
            default:
                try
                {
                    await work();
                    await Save();
                }
                catch
                {
                    await DisposeAsync();
                    throw;
                }

                break;
        }
    }

    public ValueTask DisposeAsync() => new(Do(scope.Dispose, () => scope.DisposeAsync().AsTask()));

    private IDbContextTransaction Current => Db.Database.CurrentTransaction!;

    private Task Do(Action blocking, Func<Task> awaiting)
    {
        if (async)
        {
            return awaiting();
        }

        blocking();
        return Task.CompletedTask;
    }
}

public static class ServiceExtensions
{
    public static ShopDb Db(this IServiceProvider services) => services.GetRequiredService<ShopDb>();

    public static Task Fire(this IServiceProvider services, object payload) => services.GetRequiredService<IEvent<object>>().FireAsync(payload).AsTask();

    public static Task AddRow(this IServiceProvider services, int id)
    {
        services.Db().Rows.Add(new Row { Id = id });
        return Task.CompletedTask;
    }

    public static async Task SaveRow(this IServiceProvider services, int id)
    {
        await services.AddRow(id);
        await services.Db().SaveChangesAsync();
    }

    public static Task InsertRow(this IServiceProvider services, int id) => services.Db().Database.ExecuteSqlAsync($"insert into items values ({id}, 0)");

    /// <summary>The messages of an exception and its causes.</summary>
    public static string Told(this Exception exception) => exception.Message + " " + exception.InnerException?.Told();
}
