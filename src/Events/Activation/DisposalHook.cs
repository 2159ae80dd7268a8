using Microsoft.Extensions.DependencyInjection;

namespace Phased;

/// <summary>
/// Has a scope dispose something that it did not build. A scope disposes in reverse order of creation, so the target
/// goes before everything that the scope has built so far.
/// </summary>
internal sealed class DisposalHook : IDisposable, IAsyncDisposable
{
    private object? _target;

    public static DisposalHook Add(IServiceProvider scope, object target)
    {
        var hook = scope.GetRequiredService<DisposalHook>();
        hook._target = target;
        return hook;
    }

    /// <summary>Lets go of the target, which something else has disposed.</summary>
    public void Clear() => _target = null;

    public void Dispose()
    {
        if (_target is IDisposable disposable)
        {
            disposable.Dispose();
            return;
        }

        using (Blocking.LeaveContext())
        {
            DisposeAsync().Finish();
        }
    }

    public ValueTask DisposeAsync()
    {
        if (_target is IAsyncDisposable disposable)
        {
            return disposable.DisposeAsync();
        }

        (_target as IDisposable)?.Dispose();
        return ValueTask.CompletedTask;
    }
}
