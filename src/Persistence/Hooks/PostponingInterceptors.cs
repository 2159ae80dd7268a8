using Microsoft.EntityFrameworkCore.Diagnostics;
using Microsoft.EntityFrameworkCore.Diagnostics.Internal;

namespace Phased;

/// <summary>A call of the application's <c>SavingChanges</c> interceptors.</summary>
internal delegate ValueTask<InterceptionResult<int>> SavingCall(CancellationToken cancellationToken);

/// <summary>
/// The events of entities are fired inside the transaction and before the application's interceptors, which EF calls
/// before there is a transaction. So when there are such events, the save itself makes that call later.
/// </summary>
internal sealed class PostponingInterceptors(
    IServiceProvider services, IEnumerable<IInterceptor> injected, IEnumerable<IInterceptorAggregator> aggregators, ContextSession session)
    : Interceptors(services, injected, aggregators)
{
    private Postponer? _postponer;

    public override TInterceptor? Aggregate<TInterceptor>()
        where TInterceptor : class
    {
        var all = base.Aggregate<TInterceptor>();
        return typeof(TInterceptor) == typeof(ISaveChangesInterceptor) && all is ISaveChangesInterceptor saves
            ? (_postponer ??= new Postponer(saves, session)) as TInterceptor
            : all;
    }

    private sealed class Postponer(ISaveChangesInterceptor inner, ContextSession session) : ISaveChangesInterceptor
    {
        public InterceptionResult<int> SavingChanges(DbContextEventData eventData, InterceptionResult<int> result) =>
            Postpone(_ => new(inner.SavingChanges(eventData, result))) ? result : inner.SavingChanges(eventData, result);

        public ValueTask<InterceptionResult<int>> SavingChangesAsync(
            DbContextEventData eventData, InterceptionResult<int> result, CancellationToken cancellationToken = default) =>
            Postpone(token => inner.SavingChangesAsync(eventData, result, token)) ? new(result) : inner.SavingChangesAsync(eventData, result, cancellationToken);

        public int SavedChanges(SaveChangesCompletedEventData eventData, int result) => inner.SavedChanges(eventData, result);

        public ValueTask<int> SavedChangesAsync(SaveChangesCompletedEventData eventData, int result, CancellationToken cancellationToken = default) =>
            inner.SavedChangesAsync(eventData, result, cancellationToken);

        public void SaveChangesFailed(DbContextErrorEventData eventData) => inner.SaveChangesFailed(eventData);

        public Task SaveChangesFailedAsync(DbContextErrorEventData eventData, CancellationToken cancellationToken = default) =>
            inner.SaveChangesFailedAsync(eventData, cancellationToken);

        public void SaveChangesCanceled(DbContextEventData eventData) => inner.SaveChangesCanceled(eventData);

        public Task SaveChangesCanceledAsync(DbContextEventData eventData, CancellationToken cancellationToken = default) =>
            inner.SaveChangesCanceledAsync(eventData, cancellationToken);

        public InterceptionResult ThrowingConcurrencyException(ConcurrencyExceptionEventData eventData, InterceptionResult result) =>
            inner.ThrowingConcurrencyException(eventData, result);

        public ValueTask<InterceptionResult> ThrowingConcurrencyExceptionAsync(
            ConcurrencyExceptionEventData eventData, InterceptionResult result, CancellationToken cancellationToken = default) =>
            inner.ThrowingConcurrencyExceptionAsync(eventData, result, cancellationToken);

        private bool Postpone(SavingCall call)
        {
            var events = session.EntityEvents is { IsFiring: false } idle ? idle : null;
            if (events is not null)
            {
                session.Tracker.Detect();
            }

            session.PostponedInterceptors = events?.Collect() == true ? call : null;
            return session.PostponedInterceptors is not null;
        }
    }
}
