using System.Collections.Concurrent;
using System.ComponentModel;
using System.Reflection;

namespace Phased.Infrastructure;

/// <summary>For generated code: an observer whose method or declaring class is generic. A payload's type gives its type arguments.</summary>
[EditorBrowsable(EditorBrowsableState.Never)]
public sealed class GenericObserverDefinition : ObserverDefinition
{
    private readonly ConcurrentDictionary<(Type Class, MemberInfo Closed), ObserverDefinition?> _closed = new();
    private readonly ObserverSite _site;
    private readonly Type _declaringType;
    private readonly Func<ObserverSite, Type[], ObserverDefinition?> _define;

    private readonly Type[] _classParameters;
    private readonly Type[] _methodParameters;
    private readonly Dictionary<Type, Type> _inherited;

    /// <summary>Defines the open observer.</summary>
    /// <param name="site">The class on which it runs.</param>
    /// <param name="declaringType">The definition of that class, or of the base class that declares the method.</param>
    /// <param name="template">The definition of an <see cref="ObserverTemplate{TEvent}"/>.</param>
    public GenericObserverDefinition(ObserverSite site, Type declaringType, [DynamicallyAccessedMembers(Templates.Members)] Type template)
        : this(site, declaringType, template.GetGenericArguments(), template.BaseType!.GetGenericArguments()[0])
    {
        _define = (closed, arguments) =>
            Templates.Create<ObserverTemplate>(template, [.. DeclaringType(closed).GetGenericArguments(), .. arguments], closed.Class.Type) is { } made
                ? _closed.GetOrAdd((closed.Class.Type, made.GetType()), _ => made.Define(closed))
                : null;
    }

    /// <summary>Defines an open observer that can have no template, because generated code cannot name a type in it.</summary>
    /// <param name="site">The class on which it runs.</param>
    /// <param name="method">The definition of the method.</param>
    /// <param name="eventParameter">The position of its event parameter.</param>
    /// <param name="define">Defines the observer for a closed class and method.</param>
    public GenericObserverDefinition(ObserverSite site, HiddenMember method, int eventParameter, Func<ObserverSite, HiddenMember, ObserverDefinition> define)
        : this(
            site,
            method.Member.DeclaringType!,
            [.. method.Member.DeclaringType!.GetGenericArguments(), .. method.Member.GetGenericArguments()],
            method.TypeOf(eventParameter))
    {
        _define = (closed, arguments) => Templates.Close((MethodInfo)method.Of(DeclaringType(closed)).Member, arguments) is { } made
            ? _closed.GetOrAdd((closed.Class.Type, made), _ => define(closed, new HiddenMember(made)))
            : null;
    }

    private GenericObserverDefinition(ObserverSite site, Type declaringType, Type[] parameters, Type eventType)
    {
        _site = site;
        _declaringType = declaringType;
        _define = null!;
        var inherited = DeclaringType(site).GetGenericArguments();
        _classParameters = site.IsOpen ? site.Class.Type.GetGenericArguments() : [];
        _methodParameters = parameters[inherited.Length..];
        EventType = eventType;
        _inherited = parameters.Zip(inherited).ToDictionary();
    }

    internal override Type EventType { get; }

    /// <summary>Whether an event gives a value to each type parameter of the class.</summary>
    internal bool BindsClass => Array.TrueForAll(_classParameters, Pattern.Mentions);

    private TypePattern Pattern => field ??= new(ObservedType, _inherited);

    internal override ObserverDefinition? Match(Type runtimeType)
    {
        foreach (var bound in Pattern.Bind(runtimeType))
        {
            if (Close([.. _classParameters.Select(p => bound[p])], [.. _methodParameters.Select(p => bound[p])])?.Match(runtimeType) is { } closed)
            {
                return closed;
            }
        }

        return null;
    }

    internal override ValueTask Invoke(object? target, object payload, in ObserverContext context) =>
        Match(payload.GetType())!.Invoke(target, payload, in context);

    /// <summary>Returns an ordinary definition if a subclass has already given every type argument.</summary>
    internal ObserverDefinition Simplify() => _classParameters.Length + _methodParameters.Length == 0 ? Close([], [])! : this;

    private ObserverDefinition? Close(Type[] classArguments, Type[] methodArguments) =>
        _site.Close(classArguments) is { } site ? _define(site, methodArguments) : null;

    /// <summary>The class that declares the method, with the type arguments that the site's class gives it.</summary>
    private Type DeclaringType(ObserverSite site)
    {
        var type = site.Class.Type;
        while ((type.IsGenericType ? type.GetGenericTypeDefinition() : type) != _declaringType)
        {
            type = type.BaseType!;
        }

        return type;
    }
}
