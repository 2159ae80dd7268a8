namespace Phased;

/// <summary>Finds what would make an observer's first call fail.</summary>
internal sealed class ObserverCheck(ObserverCatalog catalog, DurableStaging durable, Resources resources, Scopes scopes) : IStartupCheck
{
    public IEnumerable<string> FindFaults() => catalog.All.SelectMany(FaultsOf);

    private List<string> FaultsOf(BoundObserver observer)
    {
        var definition = observer.Definition;
        var faults = new List<string>();
        if (definition.IsDurable && !durable.HasOutbox)
        {
            faults.Add(DurableStaging.NoOutbox(observer));
        }

        if (!observer.IsEnabled)
        {
            return faults;
        }

        faults.AddRange(scopes.Root.FindMissing(definition.Dependencies.Except(observer.TransactionParameters), $"Observer {observer.Name}"));
        try
        {
            faults.AddRange(definition.Class.Type.ContainsGenericParameters ? [] : observer.Instances?.FindFaults(definition) ?? []);
            if (definition.Transactional is { } transactional)
            {
                resources.Of(transactional.Context);
            }
        }
        catch (InvalidOperationException fault)
        {
            faults.Add($"Observer {observer.Name}: {fault.Message}");
        }

        return faults;
    }
}
