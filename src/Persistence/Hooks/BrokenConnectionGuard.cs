using Microsoft.EntityFrameworkCore.Infrastructure;

namespace Phased;

/// <summary>
/// Refuses work in a transaction whose connection has broken. EF would silently drop the transaction and open another connection, on
/// which changes are stored whose events fail. Its detector of concurrent use is all that it calls before that, for queries and plain SQL.
/// </summary>
internal sealed class BrokenConnectionGuard(IConcurrencyDetector inner, HookedContext context) : IConcurrencyDetector
{
    public ConcurrencyDetectorCriticalSectionDisposer EnterCriticalSection()
    {
        context.ThrowIfDisconnected();
        return inner.EnterCriticalSection();
    }

    public void ExitCriticalSection() => inner.ExitCriticalSection();
}
