namespace Phased.Injection;

/// <summary>
/// The disposable beans that a scope of the container has handed out. The container disposes whatever a factory returns, each
/// time that it does. This keeps that to once, and takes the duty back wherever Phased gets its turn first.
/// </summary>
internal sealed class Loans(IServiceProvider scope)
{
    private static readonly TimeSpan LongestHandOver = TimeSpan.FromMilliseconds(100);

    private readonly HashSet<object> _lent = new(ReferenceEqualityComparer.Instance);

    private object Sync => ContainerInternals.LockOf(scope) ?? _lent;

    /// <summary>Call it just before the container gets the object.</summary>
    public void Lend(object value)
    {
        lock (Sync)
        {
            if (_lent.Add(value) || ContainerInternals.Forget(scope, value))
            {
                return;
            }
        }

        // Another thread has lent it too, and is about to hand it to the container.
        SpinWait.SpinUntil(() => ContainerInternals.IsDisposed(scope) != false || ContainerInternals.Forget(scope, value), LongestHandOver);
    }

    /// <summary>Returns false if the container disposes the object, so that nobody else should.</summary>
    public bool TakeBack(object value)
    {
        lock (Sync)
        {
            return !_lent.Contains(value) || (ContainerInternals.Forget(scope, value) && _lent.Remove(value));
        }
    }

    public void TakeBackAll()
    {
        lock (Sync)
        {
            _lent.RemoveWhere(value => ContainerInternals.Forget(scope, value));
        }
    }
}
