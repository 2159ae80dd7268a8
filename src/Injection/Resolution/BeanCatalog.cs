using System.Collections.Concurrent;
using Phased.Infrastructure;

namespace Phased.Injection;

/// <summary>The beans of one service collection, and the rules by which a type and qualifiers choose among them.</summary>
internal sealed class BeanCatalog
{
    private readonly int[] _slots = new int[(int)BeanScope.Application + 1];
    private readonly HashSet<Type> _disabled;
    private readonly ILookup<Type, Bean> _closed;
    private readonly Dictionary<Type, Bean> _classes;
    private readonly OpenBeans _open;
    private readonly Bean[] _interceptors;
    private readonly Bean[] _decorators;
    private readonly ConcurrentDictionary<Type, Bean[]> _ofType = new();
    private readonly ConcurrentDictionary<Type, Bean> _fresh = new();
    private readonly Lazy<HashSet<Bean>> _reachedFromOutside;

    public BeanCatalog(IReadOnlyList<BeanModule> modules)
    {
        var definitions = BuiltInInterceptors.Definitions.ToList();
        foreach (var module in modules)
        {
            module.DescribeBeans(definitions);
        }

        _disabled = [.. definitions.Where(d => d is { IsEnabled: false, Producer: null }).Select(d => d.Class)];
        definitions.RemoveAll(d => !d.IsEnabled || _disabled.Contains(d.Class));
        _open = new OpenBeans([.. definitions.Where(d => d.Template is not null)], this);

        var all = definitions.Where(d => d.Template is null).Select(d => new Bean(d, d.Scope, this) { Slot = _slots[(int)d.Scope]++ }).ToLookup(b => b.Definition.Role);
        Beans = [.. all[BeanRole.Bean]];
        _interceptors = [.. InOrder(all[BeanRole.Interceptor])];
        _decorators = [.. all[BeanRole.Decorator]];
        _closed = Beans.SelectMany(bean => bean.Definition.Types.Append(typeof(object)), (bean, type) => (bean, type)).ToLookup(p => p.type, p => p.bean);
        _classes = Beans.Where(bean => bean.Definition.Producer is null).ToDictionary(bean => bean.Definition.Class);
        ProductTypes = [.. definitions.Select(d => d.Producer?.Type).OfType<Type>().Distinct()];
        MentionedTypes = [.. modules.SelectMany(module => module.MentionedTypes()).Distinct()];
        LookedUp = [.. MentionedTypes.Where(t => t.GetGenericTypeDefinition() == typeof(IInstance<>)).SelectMany(t => OfType(t.GenericTypeArguments[0]))];
        _reachedFromOutside = new(FindReachedFromOutside, LazyThreadSafetyMode.PublicationOnly);
    }

    /// <summary>The enabled beans that are not generic.</summary>
    public Bean[] Beans { get; }

    public IReadOnlyList<BeanDefinition> OpenDefinitions => _open.Definitions;

    /// <summary>The closed generic types that the application's code asks for.</summary>
    public Type[] MentionedTypes { get; }

    /// <summary>The beans that some <see cref="IInstance{T}"/> may find, and so destroy.</summary>
    public HashSet<Bean> LookedUp { get; }

    /// <summary>The declared types of the producers; <see cref="object"/> for a generic one.</summary>
    public Type[] ProductTypes { get; }

    public int SlotsOf(BeanScope scope) => _slots[(int)scope];

    public bool IsDisabled(Type type) => _disabled.Contains(type.IsGenericType ? type.GetGenericTypeDefinition() : type);

    public bool IsReachedFromOutside(Bean bean) => bean.Scope == BeanScope.Request && _reachedFromOutside.Value.Contains(bean);

    public Bean? OfClass(Type type) => _classes.GetValueOrDefault(type) ?? _open.OfClass(type);

    /// <summary>The beans of a type, whatever their qualifiers.</summary>
    public Bean[] OfType(Type type) => _ofType.GetOrAdd(type, static (type, self) => [.. self._closed[type], .. self._open.Close(type, BeanRole.Bean)], this);

    /// <summary>The beans that match and that no alternative beats.</summary>
    public Bean[] Resolve(InjectionPoint point)
    {
        if (point.Required.OfType<NewAttribute>().FirstOrDefault() is { } fresh)
        {
            return OfClass(fresh.Type ?? point.Type) is { } bean && bean.Definition.Class.IsAssignableTo(point.Type) ? [Fresh(bean.Definition)] : [];
        }

        var matches = Array.FindAll(OfType(point.Type), bean => bean.Has(point.Required));
        if (matches.Length == 0 && point.Type.IsValueType)
        {
            // T and T? stand in for each other.
            var value = Nullable.GetUnderlyingType(point.Type);
            matches = Array.FindAll(Beans, bean => bean.Has(point.Required) && bean.Definition.Types.Any(t => t == value || Nullable.GetUnderlyingType(t) == point.Type));
        }

        var highest = matches.Where(bean => bean.Definition.IsAlternative).Max(bean => bean.Definition.Priority);
        return highest is null ? matches : Array.FindAll(matches, bean => bean.Definition.IsAlternative && bean.Definition.Priority == highest);
    }

    public Bean Single(InjectionPoint point, Bean[] resolved) => resolved switch
    {
        [var only] => only,
        [] => throw new UnsatisfiedResolutionException(Messages.Unsatisfied(point, OfType(point.Type))),
        _ => throw new AmbiguousResolutionException(Messages.Ambiguous(point, resolved)),
    };

    /// <summary>The dependent bean behind <see cref="NewAttribute"/>.</summary>
    public Bean Fresh(BeanDefinition definition) => _fresh.GetOrAdd(definition.Class, _ => new Bean(definition, BeanScope.Dependent, this));

    public Wrapping Wrap(Bean bean)
    {
        var types = bean.Definition is { Role: BeanRole.Bean, Producer: null } ? bean.Definition.Types : [];
        var decorators = _decorators.Concat(types.SelectMany(type => _open.Close(type, BeanRole.Decorator))).Distinct()
            .Where(decorator => types.Contains(decorator.Delegate.Type) && bean.Has(decorator.Delegate.Required));
        return new(bean.Definition, _interceptors, [.. InOrder(decorators)]);
    }

    private static IEnumerable<Bean> InOrder(IEnumerable<Bean> wrappers) =>
        wrappers.OrderBy(bean => bean.Definition.Priority).ThenBy(bean => bean.Definition.Class.ToString(), StringComparer.Ordinal);

    private HashSet<Bean> FindReachedFromOutside() =>
    [
        .. Beans.Where(bean => bean.Scope > BeanScope.Request || bean.HasBinding<ActivateRequestScopeAttribute>()).SelectMany(bean => bean.Parts).SelectMany(part => part.Needs),
        .. LookedUp,
    ];
}
