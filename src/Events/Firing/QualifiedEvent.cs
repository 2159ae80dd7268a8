using Microsoft.Extensions.DependencyInjection;

namespace Phased;

/// <summary>What the container builds for a parameter that has a qualifier.</summary>
internal sealed class QualifiedEvent<T>(FiringServices firing, IServiceProvider services, [ServiceKey] object key)
    : Event<T>(firing, new FireOrigin(firing.Scopes, services) { Qualifiers = QualifiersOf(key) })
    where T : notnull
{
    private static QualifierSet QualifiersOf(object key) => key switch
    {
        QualifierKey single => single.AsSet,
        QualifierAttribute qualifier => QualifiersOf(qualifier.Key!),
        QualifierSet several => several,
        _ => throw new InvalidOperationException(
            $"IEvent<{TypeNames.Of(typeof(T))}> was asked for with the key '{key}', which is not a qualifier. " +
            $"Mark the parameter with an attribute derived from {nameof(QualifierAttribute)}."),
    };
}
