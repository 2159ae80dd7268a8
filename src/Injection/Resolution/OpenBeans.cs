using System.Collections.Concurrent;
using System.Diagnostics.CodeAnalysis;
using Phased.Infrastructure;

namespace Phased.Injection;

/// <summary>Closes generic beans, producers and decorators for the types that are asked for.</summary>
internal sealed class OpenBeans(BeanDefinition[] definitions, BeanCatalog catalog)
{
    /// <summary>Stops a bean that needs itself with ever larger type arguments.</summary>
    private const int MaxNesting = 16;

    private readonly ConcurrentDictionary<Type, BeanModel?> _closed = new();

    public BeanDefinition[] Definitions => definitions;

    /// <summary>The types of an open definition, in its own type parameters. A template lists them as nested <c>Func</c>s.</summary>
    public static IEnumerable<Type> PatternsOf(BeanDefinition definition)
    {
        for (var list = definition.Template!.BaseType!.GetGenericArguments()[0]; list.IsGenericType; list = list.GetGenericArguments()[1])
        {
            yield return list.GetGenericArguments()[0];
        }
    }

    public IEnumerable<BeanModel> Close(Type type, BeanRole role) => !type.IsConstructedGenericType || Nesting(type) > MaxNesting ? [] : (
        from definition in definitions
        where definition.Role == role
        let parameters = definition.Template!.GetGenericArguments()
        from pattern in PatternsOf(definition)
        where pattern.IsGenericType && pattern.GetGenericTypeDefinition() == type.GetGenericTypeDefinition()
        from bound in new TypePattern(pattern, []).Bind(type)
        where parameters.All(bound.ContainsKey)
        select Close(definition, [.. parameters.Select(parameter => bound[parameter])]) into bean
        where bean is not null && (role == BeanRole.Decorator || bean.Definition.Types.Contains(type))
        select bean).Distinct();

    public BeanModel? OfClass(Type type) =>
        definitions.Where(d => d is { Role: BeanRole.Bean, Producer: null })
            .Where(d => type.IsConstructedGenericType && d.Class == type.GetGenericTypeDefinition())
            .Select(d => Close(d, type.GenericTypeArguments))
            .FirstOrDefault();

    private static int Nesting(Type type) =>
        1 + (type.HasElementType ? Nesting(type.GetElementType()!) : type.GenericTypeArguments.Select(Nesting).DefaultIfEmpty().Max());

    [UnconditionalSuppressMessage("Trimming", "IL2055", Justification = "The definition keeps the template's constructor.")]
    [UnconditionalSuppressMessage("AOT", "IL3050", Justification = "Reference types share their code, "
        + "and a missing value type is reported.")]
    private BeanModel? Close(BeanDefinition definition, Type[] arguments)
    {
        BeanTemplate template;
        try
        {
            template = (BeanTemplate)Activator.CreateInstance(definition.Template!.MakeGenericType(arguments))!;
        }
        catch (ArgumentException)
        {
            return null; // The arguments break a constraint.
        }
        catch (NotSupportedException missing)
        {
            throw new NotSupportedException(
                $"The generic bean of {TypeNames.Of(definition.Class)} was not compiled for {TypeNames.Of(arguments)}. "
                + "NativeAOT builds it only for the value types that the generator saw: "
                + "mention the closed type as a parameter in the application.",
                missing);
        }

        return _closed.GetOrAdd(template.GetType(), _ => template.Define() is { } made ? new(made, BeanScope.Dependent, catalog) : null);
    }
}
