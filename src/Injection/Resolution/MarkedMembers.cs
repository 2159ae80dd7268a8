using System.Diagnostics.CodeAnalysis;
using System.Reflection;
using System.Runtime.CompilerServices;
using Phased.Infrastructure;

namespace Phased.Injection;

/// <summary>
/// Finds Phased's attributes by reflection, where no generator could. The compiler shows an application neither the private
/// members of another assembly, nor that such members refer to Phased. Only a generator in that assembly can tell it.
/// </summary>
internal static class MarkedMembers
{
    private const BindingFlags Own = BindingFlags.Instance | BindingFlags.Public | BindingFlags.NonPublic | BindingFlags.DeclaredOnly;

    private static readonly ConditionalWeakTable<Assembly, StrongBox<bool>> WithoutGenerator = [];

    /// <summary>The injected members of a class and of its bases.</summary>
    public static IEnumerable<MemberInfo> Injected(Type type) => SelfAndBases(type).SelectMany(OwnMembers).Where(IsInjected);

    /// <summary>Those of them that nothing can set, since their assembly was built without the generator.</summary>
    public static IEnumerable<MemberInfo> InjectedWithoutGenerator(Type type) => MembersWithoutGenerator(type).Where(IsInjected);

    /// <summary>Whether the definition of a class may lack some of its injected members or callbacks.</summary>
    public static bool AnyWithoutGenerator(Type type) => MembersWithoutGenerator(type).Any(m => IsInjected(m) || IsCallback(m));

    /// <summary>The classes in which to look for the callbacks of a bean, base classes first.</summary>
    [UnconditionalSuppressMessage("Trimming", "IL2067", Justification = "A callback that was trimmed is not found either.")]
    public static BeanClass[] CallbackClasses(BeanDefinition bean) =>
        bean.Producer is null && MembersWithoutGenerator(bean.Class).Any(IsCallback)
            ? [.. SelfAndBases(bean.Class).Reverse().Select(type => new BeanClass(type))]
            : bean.Callbacks;

    private static IEnumerable<MemberInfo> MembersWithoutGenerator(Type type) =>
        SelfAndBases(type).Where(level => LacksGenerator(level.Assembly)).SelectMany(OwnMembers);

    private static bool LacksGenerator(Assembly assembly) =>
        WithoutGenerator.GetValue(assembly, static key => new(MayUsePhased(key) && !key.IsDefined(typeof(BeanModuleAttribute)))).Value;

    /// <summary>Other libraries are left alone: reading their attributes throws if the assembly of one is not deployed.</summary>
    [UnconditionalSuppressMessage("Trimming", "IL2026", Justification = "If the reference was trimmed, so were Phased's attributes.")]
    private static bool MayUsePhased(Assembly assembly) =>
        !RuntimeFeature.IsDynamicCodeSupported // NativeAOT keeps no list of references.
        || assembly.GetReferencedAssemblies().Any(reference => reference.Name == typeof(MarkedMembers).Assembly.GetName().Name);

    private static bool IsInjected(MemberInfo member) => member.IsDefined(typeof(InjectedAttribute), inherit: false);

    private static bool IsCallback(MemberInfo member) =>
        member.IsDefined(typeof(PostConstructAttribute), inherit: false) || member.IsDefined(typeof(PreDestroyAttribute), inherit: false);

    [UnconditionalSuppressMessage("Trimming", "IL2070", Justification = "A member that was trimmed is not used.")]
    private static MemberInfo[] OwnMembers(Type type) => type.GetMembers(Own);

    private static IEnumerable<Type> SelfAndBases(Type type)
    {
        for (var level = type; level is not null && level != typeof(object); level = level.BaseType)
        {
            yield return level;
        }
    }
}
