using Microsoft.EntityFrameworkCore.Diagnostics;

namespace Phased;

/// <summary>A call of the application's <c>SavingChanges</c> interceptors.</summary>
internal delegate ValueTask<InterceptionResult<int>> SavingCall(CancellationToken cancellationToken);

/// <summary>
/// Stands around the application's save interceptors. The events of entities are fired inside the transaction and before those,
/// but EF calls them before there is a transaction. So when there are such events, the save itself makes that call later.
/// </summary>
internal sealed class SavingInterceptors(ISaveChangesInterceptor inner, HookedContext context) : ISaveChangesInterceptor
{
    public InterceptionResult<int> SavingChanges(DbContextEventData eventData, InterceptionResult<int> result) =>
        CallOrPostpone(_ => new(inner.SavingChanges(eventData, result)), result, CancellationToken.None).Finish();

    public ValueTask<InterceptionResult<int>> SavingChangesAsync(
        DbContextEventData eventData, InterceptionResult<int> result, CancellationToken cancellationToken = default) =>
        CallOrPostpone(token => inner.SavingChangesAsync(eventData, result, token), result, cancellationToken);

    public int SavedChanges(SaveChangesCompletedEventData eventData, int result)
    {
        using var saving = FlowContexts.EnterSave(context);
        return inner.SavedChanges(eventData, result);
    }

    public async ValueTask<int> SavedChangesAsync(
        SaveChangesCompletedEventData eventData, int result, CancellationToken cancellationToken = default)
    {
        using var saving = FlowContexts.EnterSave(context);
        return await inner.SavedChangesAsync(eventData, result, cancellationToken).ConfigureAwait(false);
    }

    public void SaveChangesFailed(DbContextErrorEventData eventData) => inner.SaveChangesFailed(eventData);

    public Task SaveChangesFailedAsync(DbContextErrorEventData eventData, CancellationToken cancellationToken = default) =>
        inner.SaveChangesFailedAsync(eventData, cancellationToken);

    public void SaveChangesCanceled(DbContextEventData eventData) => inner.SaveChangesCanceled(eventData);

    public Task SaveChangesCanceledAsync(DbContextEventData eventData, CancellationToken cancellationToken = default) =>
        inner.SaveChangesCanceledAsync(eventData, cancellationToken);

    public InterceptionResult ThrowingConcurrencyException(
        ConcurrencyExceptionEventData eventData, InterceptionResult result) =>
        inner.ThrowingConcurrencyException(eventData, result);

    public ValueTask<InterceptionResult> ThrowingConcurrencyExceptionAsync(
        ConcurrencyExceptionEventData eventData, InterceptionResult result, CancellationToken cancellationToken = default) =>
        inner.ThrowingConcurrencyExceptionAsync(eventData, result, cancellationToken);

    private static async ValueTask<InterceptionResult<int>> EndAfterAsync(
        ValueTask<InterceptionResult<int>> call, Interception interception)
    {
        using (interception)
        {
            return await call.ConfigureAwait(false);
        }
    }

    private ValueTask<InterceptionResult<int>> CallOrPostpone(
        SavingCall call, InterceptionResult<int> result, CancellationToken cancellationToken)
    {
        context.Flow.EndSavingHandlers();
        if (HasEntityEventsToFire())
        {
            context.Saves.PostponedInterceptors = token => CallAsync(call, token);
            return new(result);
        }

        context.Saves.PostponedInterceptors = null;
        return CallAsync(call, cancellationToken);
    }

    private bool HasEntityEventsToFire()
    {
        if (context.EntityEvents is not { IsFiring: false } events)
        {
            return false;
        }

        context.Tracker.Detect();
        return events.Collect();
    }

    /// <summary>Not async itself, so that what an interceptor puts into an async local lasts until its call after the save.</summary>
    private ValueTask<InterceptionResult<int>> CallAsync(SavingCall call, CancellationToken cancellationToken)
    {
        var interception = new Interception(context);
        try
        {
            return EndAfterAsync(call(cancellationToken), interception);
        }
        catch
        {
            interception.Dispose();
            throw;
        }
    }

    /// <summary>While the interceptors run, a fire in their flow joins their save.</summary>
    private sealed class Interception : IDisposable
    {
        private readonly ContextSaves _saves;
        private readonly FlowEntry _inFlow;
        private readonly bool _wasIntercepting;

        public Interception(HookedContext context)
        {
            _saves = context.Saves;
            _inFlow = FlowContexts.EnterSave(context);
            _wasIntercepting = _saves.IsIntercepting;
            _saves.IsIntercepting = true;
        }

        public void Dispose()
        {
            _saves.IsIntercepting = _wasIntercepting;
            _inFlow.Dispose();
        }
    }
}
