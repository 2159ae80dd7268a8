namespace Phased;

/// <summary>Keeps one context in the async flows that work with it, so that their fires find it.</summary>
internal sealed class ContextFlow(HookedContext context) : IDisposable
{
    private FlowEntry? _entry;
    private FlowEntry? _savingHandlers;

    /// <summary>When the context was made or first used, if flows can find it.</summary>
    public long? JoinedAt => _entry?.MadeAt;

    /// <summary>The current async flow works with the context, so its fires may be about it.</summary>
    public void OnUsed()
    {
        if (!context.IsDisposed && context.Registration.IsFoundInFlows)
        {
            FlowContexts.Add(_entry ??= FlowContexts.Attach(context));
        }
    }

    /// <summary>The flow that loads an entity may end with the query, so only the entry of the factory's caller is of use.</summary>
    public void OnLoaded()
    {
        if (context.Registration.IsFoundInFlows)
        {
            _entry ??= FlowContexts.Attach(context);
        }
    }

    /// <summary>The application's <c>SavingChanges</c> handlers are about to run, and their fires join the save.</summary>
    public void BeginSavingHandlers()
    {
        EndSavingHandlers();
        _savingHandlers = FlowContexts.EnterSave(context);
    }

    public void EndSavingHandlers()
    {
        _savingHandlers?.Dispose();
        _savingHandlers = null;
    }

    public void Dispose()
    {
        EndSavingHandlers();
        _entry?.Dispose();
    }
}

internal static class ContextFlowExtensions
{
    extension(HookedContext context)
    {
        public ContextFlow Flow => context.GetState(static owner => new ContextFlow(owner));
    }
}
