namespace Phased.Tests.Services;

/// <summary>A test that ends what it has started, the latest first.</summary>
public abstract class ServiceTest : IAsyncLifetime
{
    private readonly Stack<IAsyncDisposable> _owned = new();

    public abstract ValueTask InitializeAsync();

    public async ValueTask DisposeAsync()
    {
        while (_owned.TryPop(out var owned))
        {
            await owned.DisposeAsync();
        }

        await CleanUpAsync();
        GC.SuppressFinalize(this);
    }

    protected static IEnumerable<object> Orders(int count, int from = 0) => Enumerable.Range(from, count).Select(number => new OrderPlaced(number));

    protected static TaskCompletionSource NewGate() => new(TaskCreationOptions.RunContinuationsAsynchronously);

    /// <summary>Removes what the test has left at its broker.</summary>
    protected abstract Task CleanUpAsync();

    protected T Own<T>(T resource)
        where T : IAsyncDisposable
    {
        _owned.Push(resource);
        return resource;
    }
}
