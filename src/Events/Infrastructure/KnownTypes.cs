using System.ComponentModel;

namespace Phased.Infrastructure;

/// <summary>For generated code: collects the types that were seen at compile time.</summary>
[EditorBrowsable(EditorBrowsableState.Never)]
public sealed class KnownTypes
{
    private readonly Registrations _registrations;

    internal KnownTypes(Registrations registrations) => _registrations = registrations;

    /// <summary>Notes an event type that is a reference type.</summary>
    /// <param name="type">A closed type.</param>
    public void AddEvent(Type type) => _registrations.EventTypes.Add(type);

    /// <summary>Notes an event type that is a value type. NativeAOT cannot close <see cref="IEvent{T}"/> over one at run time.</summary>
    /// <typeparam name="T">The event type.</typeparam>
    public void AddValueEvent<T>()
        where T : struct
    {
        if (_registrations.EventTypes.Add(typeof(T)))
        {
            _registrations.ValueEvents.Add<T>(_registrations.Services);
        }
    }

    /// <summary>Notes a qualifier type.</summary>
    /// <param name="type">A concrete subclass of <see cref="QualifierAttribute"/>.</param>
    public void AddQualifier(Type type) => _registrations.QualifierTypes.Add(type);
}
