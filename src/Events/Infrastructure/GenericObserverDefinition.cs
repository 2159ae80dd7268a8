using System.Collections.Concurrent;
using System.ComponentModel;
using System.Diagnostics.CodeAnalysis;

namespace Phased.Infrastructure;

/// <summary>For generated code: an observer whose method or declaring class is generic. A payload's type gives its type arguments.</summary>
[EditorBrowsable(EditorBrowsableState.Never)]
public sealed class GenericObserverDefinition : ObserverDefinition
{
    private readonly ConcurrentDictionary<(Type Class, Type Template), ObserverDefinition?> _closed = new();
    private readonly ObserverSite _site;
    private readonly Type _declaringType;

    [DynamicallyAccessedMembers(Templates.Members)]
    private readonly Type _template;

    private readonly Type[] _classParameters;
    private readonly Type[] _methodParameters;
    private readonly TypePattern _pattern;

    /// <summary>Defines the open observer.</summary>
    /// <param name="site">The class on which it runs.</param>
    /// <param name="declaringType">The definition of that class, or of the base class that declares the method.</param>
    /// <param name="template">The definition of an <see cref="ObserverTemplate{TEvent}"/>.</param>
    public GenericObserverDefinition(ObserverSite site, Type declaringType, [DynamicallyAccessedMembers(Templates.Members)] Type template)
    {
        _site = site;
        _declaringType = declaringType;
        _template = template;
        var parameters = template.GetGenericArguments();
        var inherited = DeclaringArguments(site);
        _classParameters = site.Template is null ? [] : site.Class.Type.GetGenericArguments();
        _methodParameters = parameters[inherited.Length..];
        EventType = template.BaseType!.GetGenericArguments()[0];
        _pattern = new TypePattern(EventType, parameters.Zip(inherited).ToDictionary());
    }

    internal override Type EventType { get; }

    /// <summary>Whether an event gives a value to each type parameter of the class.</summary>
    internal bool BindsClass => Array.TrueForAll(_classParameters, _pattern.Mentions);

    internal override ObserverDefinition? Match(Type runtimeType)
    {
        foreach (var bound in _pattern.Bind(runtimeType))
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
        _site.Close(classArguments) is { } site
        && Templates.Create<ObserverTemplate>(_template, [.. DeclaringArguments(site), .. methodArguments], site.Class.Type) is { } template
            ? _closed.GetOrAdd((site.Class.Type, template.GetType()), _ => template.Define(site))
            : null;

    private Type[] DeclaringArguments(ObserverSite site)
    {
        var type = site.Class.Type;
        while ((type.IsGenericType ? type.GetGenericTypeDefinition() : type) != _declaringType)
        {
            type = type.BaseType!;
        }

        return type.GetGenericArguments();
    }
}
