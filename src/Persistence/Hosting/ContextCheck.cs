namespace Phased;

/// <summary>Builds each registered context once at start, to see that Phased is hooked into it.</summary>
internal sealed class ContextCheck(ContextRegistry registry) : IStartupCheck
{
    public IEnumerable<string> FindFaults() => registry.All.Select(FindFault).OfType<string>();

    private string? FindFault(RegisteredContext registered)
    {
        var scope = registry.Core.Scopes.Create(carried: null);
        try
        {
            if (registered.Find(scope.ServiceProvider) is not { } db)
            {
                return registered.NotRegistered;
            }

            return HookedContext.Find(db) is null ? HookFaults.Explain(db, registry) : null;
        }
        catch (Exception exception)
        {
            // It may need a tenant or a request.
            registry.Core.Log.NotChecked(registered.Name, exception);
            return null;
        }
        finally
        {
            Scopes.DisposeAsync(scope, Execution.Synchronous).Finish();
        }
    }
}
