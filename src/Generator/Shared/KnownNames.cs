namespace Phased.Generator;

/// <summary>The full names of the types that the generators look for, and of the code that they share.</summary>
internal static class KnownNames
{
    /// <summary>The class of the generated <c>AddEvents</c>. It is in the global namespace, so that it needs no using directive.</summary>
    public const string AddEventsClass = "PhasedServiceCollectionExtensions";

    /// <summary>The generated method, as another generator calls it: <c>(services, configure)</c>.</summary>
    public const string AddEvents = "global::" + AddEventsClass + ".AddEvents";

    /// <summary>The name of EF Core's assembly, with which those of its providers begin too.</summary>
    public const string EntityFramework = "Microsoft.EntityFrameworkCore";

    public const string Event = "Phased.IEvent`1";
    public const string EventMetadata = "Phased.EventMetadata";
    public const string EventModule = "Phased.Infrastructure.EventModuleAttribute";
    public const string EventName = "Phased.EventNameAttribute";
    public const string EventSubject = "Phased.EventSubjectAttribute";
    public const string FormerName = "Phased.FormerNameAttribute";
    public const string NonBinding = "Phased.NonBindingAttribute";
    public const string ObserverFailed = "Phased.ObserverFailed";
    public const string Observes = "Phased.ObservesAttribute";
    public const string ObservesAsync = "Phased.ObservesAsyncAttribute";
    public const string PersistenceExtensions = "Phased.PersistenceExtensions";
    public const string Qualifier = "Phased.QualifierAttribute";
    public const string Transactional = "Phased.TransactionalAttribute";
    public const string Vetoed = "Phased.Injection.VetoedAttribute";

    public const string CancellationToken = "System.Threading.CancellationToken";
    public const string DbContext = "Microsoft.EntityFrameworkCore.DbContext";
    public const string FromKeyedServices = "Microsoft.Extensions.DependencyInjection.FromKeyedServicesAttribute";
    public const string PreferredConstructor = "Microsoft.Extensions.DependencyInjection.ActivatorUtilitiesConstructorAttribute";
    public const string Task = "System.Threading.Tasks.Task";
    public const string ValueTask = "System.Threading.Tasks.ValueTask";
}
