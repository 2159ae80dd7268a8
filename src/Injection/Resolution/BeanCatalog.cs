using System.Collections.Concurrent;
using Phased.Infrastructure;

namespace Phased.Injection;

/// <summary>The beans of one service collection, and the rules by which a type and qualifiers choose among them.</summary>
internal sealed class BeanCatalog
{
    private readonly int[] _slots = new int[(int)BeanScope.Application + 1];
    private readonly HashSet<Type> _disabled;
    private readonly HashSet<Type> _serviceTypes;
    private readonly ILookup<Type, BeanModel> _closed;
    private readonly Dictionary<Type, BeanModel> _classes;
    private readonly OpenBeans _open;
    private readonly BeanModel[] _interceptors;
    private readonly BeanModel[] _decorators;
    private readonly ConcurrentDictionary<Type, BeanModel[]> _ofType = new();
    private readonly ConcurrentDictionary<Type, BeanModel> _newBeans = new();
    private readonly ConcurrentDictionary<Type, BeanModel> _namedInterceptors = new();
    private readonly Lazy<HashSet<BeanModel>> _usedFromOutside;

    /// <param name="definitions">Those of all modules.</param>
    /// <param name="mentionedTypes">See <see cref="MentionedTypes"/>.</param>
    /// <param name="serviceTypes">The types of the ordinary services that are registered so far.</param>
    public BeanCatalog(List<BeanDefinition> definitions, IEnumerable<Type> mentionedTypes, IEnumerable<Type> serviceTypes)
    {
        _serviceTypes = [.. serviceTypes];
        _disabled = [.. definitions.Where(d => d is { IsEnabled: false, Producer: null }).Select(d => d.Class)];
        definitions.RemoveAll(d => !d.IsEnabled || _disabled.Contains(d.Class));
        _open = new OpenBeans([.. definitions.Where(d => d.Template is not null)], this);

        var all = definitions.Where(d => d.Template is null)
            .Select(d => new BeanModel(d, d.Scope, this) { Slot = _slots[(int)d.Scope]++ })
            .ToLookup(b => b.Definition.Role);
        Beans = [.. all[BeanRole.Bean]];
        _interceptors = [.. InOrder(all[BeanRole.Interceptor])];
        _decorators = [.. all[BeanRole.Decorator]];
        _closed = Beans.SelectMany(bean => bean.Definition.Types.Append(typeof(object)), (bean, type) => (bean, type))
            .ToLookup(p => p.type, p => p.bean);
        _classes = Beans.Where(bean => bean.Definition.Producer is null).ToDictionary(bean => bean.Definition.Class);
        ProductTypes = [.. definitions.Select(d => d.Producer?.Type).OfType<Type>().Distinct()];
        MentionedTypes = [.. mentionedTypes.Distinct()];

        // No code mentions the closed type of a member that a generic base class declares.
        var injected = definitions.SelectMany(d => d.Injected).SelectMany(member => member.Points, (_, point) => point.Service.Type);
        var lookups = MentionedTypes.Concat(injected)
            .Where(type => type.IsGenericType && type.GetGenericTypeDefinition() == typeof(IInstance<>));
        LookedUp = [.. lookups.SelectMany(type => OfType(type.GenericTypeArguments[0]))];
        _usedFromOutside = new(FindUsedFromOutside, LazyThreadSafetyMode.PublicationOnly);
    }

    /// <summary>The enabled beans that are not generic.</summary>
    public BeanModel[] Beans { get; }

    public IReadOnlyList<BeanDefinition> OpenDefinitions => _open.Definitions;

    /// <summary>The closed generic types that the application's code asks for.</summary>
    public Type[] MentionedTypes { get; }

    /// <summary>The beans that some <see cref="IInstance{T}"/> may find, and so destroy.</summary>
    public HashSet<BeanModel> LookedUp { get; }

    /// <summary>The declared types of the producers; <see cref="object"/> for a generic one.</summary>
    public Type[] ProductTypes { get; }

    public int SlotsOf(BeanScope scope) => _slots[(int)scope];

    public bool IsDisabled(Type type) => _disabled.Contains(type.IsGenericType ? type.GetGenericTypeDefinition() : type);

    /// <summary>Whether a request bean is used by code that finds it through the current request, not through its own scope.</summary>
    public bool IsUsedFromOutsideRequest(BeanModel bean) => bean.Scope == BeanScope.Request && _usedFromOutside.Value.Contains(bean);

    public BeanModel? OfClass(Type type) => _classes.GetValueOrDefault(type) ?? _open.OfClass(type);

    /// <summary>The beans of a type, whatever their qualifiers.</summary>
    public BeanModel[] OfType(Type type) => _ofType.GetOrAdd(type, static (type, self) => self.FindOfType(type), this);

    /// <summary>Whether a type is one of a bean's fallbacks, and a service that was registered earlier has it.</summary>
    public bool LeavesToService(BeanDefinition bean, Type type) => bean.FallbackTypes.Contains(type)
        && (_serviceTypes.Contains(type) || (type.IsGenericType && _serviceTypes.Contains(type.GetGenericTypeDefinition())));

    /// <summary>The beans that match and that no alternative beats.</summary>
    public BeanModel[] Resolve(InjectionPoint point)
    {
        if (point.Required.OfType<NewAttribute>().FirstOrDefault() is { } wanted)
        {
            var definition = OfClass(wanted.Type ?? point.Type)?.Definition;
            return definition?.Class.IsAssignableTo(point.Type) == true ? [NewBean(definition)] : [];
        }

        var matches = Array.FindAll(OfType(point.Type), bean => bean.Has(point.Required));
        if (matches.Length == 0 && point.Type.IsValueType)
        {
            // T and T? stand in for each other.
            var value = Nullable.GetUnderlyingType(point.Type);
            bool StandsIn(Type type) => type == value || Nullable.GetUnderlyingType(type) == point.Type;
            matches = Array.FindAll(Beans, bean => bean.Has(point.Required) && bean.Definition.Types.Any(StandsIn));
        }

        if (Array.FindAll(matches, bean => !bean.IsFallbackFor(point.Type)) is [_, ..] preferred)
        {
            matches = preferred;
        }

        var highest = matches.Where(bean => bean.Definition.IsAlternative).Max(bean => bean.Definition.Priority);
        return highest is null ? matches : Array.FindAll(matches, b => b.Definition.IsAlternative && b.Definition.Priority == highest);
    }

    public BeanModel Single(InjectionPoint point, BeanModel[] resolved) => resolved switch
    {
        [var only] => only,
        [] => throw new UnsatisfiedResolutionException(Messages.Unsatisfied(point, OfType(point.Type))),
        _ => throw new AmbiguousResolutionException(Messages.Ambiguous(point, resolved)),
    };

    /// <summary>The dependent bean behind <see cref="NewAttribute"/>.</summary>
    public BeanModel NewBean(BeanDefinition definition) =>
        _newBeans.GetOrAdd(definition.Class, _ => new(definition, BeanScope.Dependent, this));

    public Wrapping Wrap(BeanModel bean)
    {
        var types = bean.Definition is { Role: BeanRole.Bean, Producer: null } ? bean.Definition.Types : [];
        var decorators = _decorators.Concat(types.SelectMany(type => _open.Close(type, BeanRole.Decorator))).Distinct()
            .Where(decorator => types.Contains(decorator.Delegate.Type) && bean.Has(decorator.Delegate.Required));
        var named = bean.Definition.NamedInterceptors
            .Select(definition => _namedInterceptors.GetOrAdd(definition.Class, _ => new(definition, BeanScope.Dependent, this)));
        var bindings = new InterceptorBindings([.. named], _interceptors);
        return new(bean.Definition, [.. bean.Definition.Methods.Select(bindings.InterceptorsOf)], [.. InOrder(decorators)]);
    }

    private static IEnumerable<BeanModel> InOrder(IEnumerable<BeanModel> wrappers) =>
        wrappers.OrderBy(bean => bean.Definition.Priority).ThenBy(bean => bean.Definition.Class.ToString(), StringComparer.Ordinal);

    private BeanModel[] FindOfType(Type type) =>
        [.. _closed[type].Concat(_open.Close(type, BeanRole.Bean)).Where(bean => !LeavesToService(bean.Definition, type))];

    private HashSet<BeanModel> FindUsedFromOutside() =>
    [
        .. Beans.Where(bean => bean.Scope > BeanScope.Request || bean.HasBinding<ActivateRequestScopeAttribute>())
            .SelectMany(bean => bean.WithDependents)
            .SelectMany(bean => bean.Dependencies),
        .. LookedUp,
    ];
}
