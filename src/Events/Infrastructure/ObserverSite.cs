using System.ComponentModel;

namespace Phased.Infrastructure;

/// <summary>
/// For generated code: collects the observers of one class. It is handed from the class up to each base class, whose own
/// assembly describes it, since no other can see its private members.
/// </summary>
/// <param name="observers">Where the definitions go.</param>
/// <param name="owner">The class on which they run.</param>
[EditorBrowsable(EditorBrowsableState.Never)]
public sealed class ObserverSite(ICollection<ObserverDefinition> observers, ObserverClass owner)
{
    private HashSet<string>? _overridden;
    private Dictionary<Type, ObserverSite>? _closed;
    private HashSet<int>? _unbound;
    private int _instanceObservers;

    /// <summary>The class on which the observers run.</summary>
    public ObserverClass Class => owner;

    /// <summary>The attribute of the class, or else of its nearest base class that has one.</summary>
    public TransactionalAttribute? Transactional { get; init; }

    /// <summary>For an open generic class, the <see cref="ClassTemplate"/> that has the same type parameters.</summary>
    [DynamicallyAccessedMembers(Templates.Members)]
    public Type? Template { internal get; init; }

    /// <summary>For an open generic class that can have no template, describes a closed form.</summary>
    public Func<Type, ObserverClass>? DescribeHidden { internal get; init; }

    /// <summary>For an open generic class, adds its instance observers to a site, always in the same order.</summary>
    public Action<ObserverSite>? Describe { internal get; init; }

    internal bool IsOpen => owner.Type.IsGenericTypeDefinition;

    /// <summary>Adds an observer.</summary>
    /// <param name="observer">Its definition.</param>
    public void Add(ObserverDefinition observer)
    {
        if (observer is GenericObserverDefinition { BindsClass: true } generic)
        {
            observers.Add(generic.Simplify());
        }
        else if (!IsOpen)
        {
            observers.Add(observer);
        }
        else
        {
            // The event does not say which closed class is meant, so only a registration can.
            if (_unbound is null)
            {
                observers.Add(new OpenClassDefinition(this) { Class = owner, MethodName = observer.MethodName });
            }

            (_unbound ??= []).Add(_instanceObservers);
        }

        _instanceObservers += observer.IsStatic ? 0 : 1;
    }

    /// <summary>Notes that an observer of a base class is overridden, which removes it.</summary>
    /// <param name="method">The documentation id of the overridden method.</param>
    public void Override(string method) => (_overridden ??= []).Add(method);

    /// <summary>Whether a subclass has overridden an observer.</summary>
    /// <param name="method">The documentation id of the method.</param>
    public bool IsOverridden(string method) => _overridden?.Contains(method) == true;

    /// <summary>Defines, on one closed form of the class, the observers whose events do not give its type arguments.</summary>
    internal IEnumerable<ObserverDefinition> DescribeUnbound(Type closedClass)
    {
        var all = new List<ObserverDefinition>();
        if (Close(closedClass.GenericTypeArguments) is { } closed)
        {
            Describe?.Invoke(new ObserverSite(all, closed.Class) { Transactional = Transactional });
        }

        return all.Where((_, place) => _unbound!.Contains(place));
    }

    /// <summary>Returns the site of an open class for some type arguments, or null if they break its constraints.</summary>
    internal ObserverSite? Close(Type[] arguments)
    {
        if (!IsOpen)
        {
            return this;
        }

        var closed = Template is not null
            ? Templates.Create<ClassTemplate>(Template, arguments, owner.Type)?.Describe()
            : Templates.Close(owner.Type, arguments) is { } type ? DescribeHidden!(type) : null;
        if (closed is null)
        {
            return null;
        }

        // All the observers of one closed class share its description, as those of any other class do.
        var known = LazyInitializer.EnsureInitialized(ref _closed, static () => []);
        lock (known)
        {
            known.TryAdd(closed.Type, new ObserverSite(observers, closed) { Transactional = Transactional });
            return known[closed.Type];
        }
    }
}
