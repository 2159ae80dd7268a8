using Microsoft.CodeAnalysis;
using static Phased.Generator.Code;
using static Phased.Generator.Injection.BeanCode;

namespace Phased.Generator.Injection;

/// <summary>Writes a file for one class: a definition for each of its beans, and the accessors of its private members.</summary>
/// <param name="host">The name that its generated classes begin with.</param>
/// <param name="beans">The producers, and the class if it is a bean.</param>
/// <param name="newClasses">The classes that a <c>[New]</c> or an <c>[InterceptedBy]</c> asks for.</param>
/// <param name="compilation">The project.</param>
internal sealed class ClassFile(string host, List<BeanSymbol> beans, List<BeanSymbol> newClasses, Compilation compilation)
{
    private readonly List<BeanSymbol> _all = [.. beans, .. newClasses];
    private readonly List<ISymbol> _hidden = [];

    public Compilation Compilation => compilation;

    /// <summary>The class as a bean, if it is one.</summary>
    public BeanSymbol? Self => beans.Find(bean => !bean.IsProducer);

    public string HostOf(BeanSymbol bean) => $"{host}_{_all.IndexOf(bean)}";

    public string HostOf(INamedTypeSymbol newClass, Role role) =>
        HostOf(newClasses.First(bean => bean.Class.IsSame(newClass) && bean.Role == role));

    /// <param name="more">Writes what the file has besides the definitions.</param>
    public string Emit(Action<CodeWriter>? more = null)
    {
        var code = new CodeWriter();
        code.Gap();
        using (code.Block($"namespace {AssemblyReader.Namespace(compilation.Assembly)}"))
        {
            more?.Invoke(code);
            _all.ForEach(bean => new DefinitionEmitter(bean, this, code).Emit());
            for (var i = 0; i < _hidden.Count; i++)
            {
                EmitAccessor(code, _hidden[i], i);
            }
        }

        return code.ToString();
    }

    /// <summary>Writes a use of a constructor, or of a member of <c>__t</c>, whatever its accessibility.</summary>
    public string Use(ISymbol member, string arguments)
    {
        var type = TypeNames.Of(member.ContainingType);
        var isConstructor = member is IMethodSymbol { MethodKind: MethodKind.Constructor };
        var target = member.IsStatic ? type : $"(({type})__t)";
        if (member is IMethodSymbol { ExplicitInterfaceImplementations: { Length: > 0 } implemented } method)
        {
            return CallThrough(implemented[0], method, arguments);
        }

        var used = (member as IPropertySymbol)?.GetMethod ?? member;
        if (member is IFieldSymbol { IsConst: true } constant && !TypeNames.CanUse(used, compilation))
        {
            return $"({TypeNames.Of(constant.Type)})({Literals.Of(constant.ConstantValue)})";
        }

        // C# would insist on required members, which only [Injected] sets, and would drop the call of a conditional method.
        var needsAccessor = isConstructor ? member.ContainingType.HasRequiredMembers() : member is IMethodSymbol { IsConditional: true };
        if (TypeNames.CanUse(used.OriginalDefinition, compilation) && !needsAccessor)
        {
            return isConstructor
                ? $"new {type}({arguments})"
                : $"{target}.{Name(member)}{(member is IMethodSymbol ? $"({arguments})" : "")}";
        }

        return UseAccessor(used, isConstructor ? "" : member.IsStatic ? "default" : target, arguments);
    }

    /// <summary>Writes an assignment to a field or property of <c>__t</c>, even if that is private, read-only or init-only.</summary>
    public string Set(ISymbol member, string value)
    {
        var target = $"(({TypeNames.Of(member.ContainingType)})__t)";
        var storage = InjectedMembers.Storage(member)!;
        return storage switch
        {
            IFieldSymbol { IsReadOnly: false, IsImplicitlyDeclared: false } or IMethodSymbol { IsInitOnly: false }
                when TypeNames.CanUse(storage.OriginalDefinition, compilation) => $"{target}.{Name(member)} = {value}",
            IFieldSymbol => $"{UseAccessor(storage, target, "")} = {value}",
            _ => UseAccessor(storage, target, value),
        };
    }

    private string UseAccessor(ISymbol member, string target, string arguments)
    {
        _hidden.Add(member.OriginalDefinition);
        var all = new[] { target, arguments }.Where(part => part.Length > 0);
        var accessor = $"__Accessor{_hidden.Count - 1}{Angled(member.ContainingType.AllTypeArguments())}";
        return $"{accessor}.Use{Angled((member as IMethodSymbol)?.TypeArguments ?? [])}({List(all)})";
    }

    // The runtime wants the type parameters of the class on the accessor's class, and those of the method on its method.
    private static void EmitAccessor(CodeWriter code, ISymbol member, int number)
    {
        var type = member.ContainingType;
        var ofClass = type.AllTypeArguments().OfType<ITypeParameterSymbol>().ToList();
        var ofMethod = (member as IMethodSymbol)?.TypeParameters ?? [];
        var isConstructor = member is IMethodSymbol { MethodKind: MethodKind.Constructor };
        var kind = isConstructor
            ? "Constructor"
            : $"{(member.IsStatic ? "Static" : "")}{member.Kind}, Name = {Literals.Of(member.MetadataName)}";
        var returns = isConstructor ? TypeNames.Of(type) : (member is IFieldSymbol ? "ref " : "") + Returns(member);
        var target = type.IsStatic
            ? $"[{CompilerServices}.UnsafeAccessorType({Literals.Of(TypeNames.RuntimeName(type))})] object __t"
            : $"{TypeNames.Of(type)} __t";
        var parameters = new[] { isConstructor ? "" : target, Declare(member.Parameters()) }.Where(part => part.Length > 0);
        code.Gap();
        using (code.Block($"file static class __Accessor{number}{Angled(ofClass)}{Where(ofClass)}"))
        {
            code.Line($"[{CompilerServices}.UnsafeAccessor({CompilerServices}.UnsafeAccessorKind.{kind})]");
            code.Line($"public static extern {returns} Use{Angled(ofMethod)}({List(parameters)}){Where(ofMethod)};");
        }
    }
}
