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
            CallOrPostpone(_ => new(inner.SavingChanges(eventData, result)), result, CancellationToken.None).Finish();

        public ValueTask<InterceptionResult<int>> SavingChangesAsync(
            DbContextEventData eventData, InterceptionResult<int> result, CancellationToken cancellationToken = default) =>
            CallOrPostpone(token => inner.SavingChangesAsync(eventData, result, token), result, cancellationToken);

        public int SavedChanges(SaveChangesCompletedEventData eventData, int result)
        {
            using var saving = FlowContexts.EnterSave(session);
            return inner.SavedChanges(eventData, result);
        }

        public async ValueTask<int> SavedChangesAsync(SaveChangesCompletedEventData eventData, int result, CancellationToken cancellationToken = default)
        {
            using var saving = FlowContexts.EnterSave(session);
            return await inner.SavedChangesAsync(eventData, result, cancellationToken).ConfigureAwait(false);
        }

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

        private ValueTask<InterceptionResult<int>> CallOrPostpone(SavingCall call, InterceptionResult<int> result, CancellationToken cancellationToken)
        {
            session.EndSavingHandlers();
            var events = session.EntityEvents is { IsFiring: false } idle ? idle : null;
            if (events is not null)
            {
                session.Tracker.Detect();
            }

            if (events?.Collect() == true)
            {
                session.PostponedInterceptors = token => CallAsync(call, token);
                return new(result);
            }

            session.PostponedInterceptors = null;
            return CallAsync(call, cancellationToken);
        }

        /// <summary>Not async itself, so that what an interceptor puts into an async local lasts until its call after the save.</summary>
        private ValueTask<InterceptionResult<int>> CallAsync(SavingCall call, CancellationToken cancellationToken)
        {
            var interception = new Interception(session);
            try
            {
                return EndAfterAsync(call(cancellationToken), interception);
            }
            catch
            {
                interception.Dispose();
                throw;
            }

            static async ValueTask<InterceptionResult<int>> EndAfterAsync(ValueTask<InterceptionResult<int>> running, Interception interception)
            {
                using (interception)
                {
                    return await running.ConfigureAwait(false);
                }
            }
        }
    }

    /// <summary>While the interceptors run, a fire in their flow joins their save.</summary>
    private sealed class Interception : IDisposable
    {
        private readonly ContextSession _session;
        private readonly FlowEntry _inFlow;
        private readonly bool _wasIntercepting;

        public Interception(ContextSession session)
        {
            _session = session;
            _inFlow = FlowContexts.EnterSave(session);
            _wasIntercepting = session.IsIntercepting;
            session.IsIntercepting = true;
        }

        public void Dispose()
        {
            _session.IsIntercepting = _wasIntercepting;
            _inFlow.Dispose();
        }
    }
}
