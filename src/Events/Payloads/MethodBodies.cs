using System.Reflection;
using System.Reflection.Emit;
using System.Runtime.CompilerServices;

namespace Phased;

/// <summary>Tells from their IL which accessors and constructors only move values. In doubt, the answer is that they do more.</summary>
[RequiresUnreferencedCode(LossFinder.Reflects)]
[RequiresDynamicCode(LossFinder.Reflects)]
internal static class MethodBodies
{
    // What a value on the stack is, if it is not the constructor's parameter of that position.
    private const int Unrelated = -1;
    private const int This = -2;

    private static readonly Dictionary<short, OpCode> Codes =
        typeof(OpCodes).GetFields().Select(field => (OpCode)field.GetValue(null)!).ToDictionary(code => code.Value);

    /// <summary>The field that a getter returns as it is. In a debug build, a block returns through a local.</summary>
    public static FieldInfo? FieldReturnedBy(MethodBase? getter) =>
        Read(getter) is [{ Argument: 0 }, { Name: "ldfld", Member: FieldInfo field }, .. var rest]
        && rest is [{ Name: "ret" }] or [{ Name: "stloc.0" }, { Name: "br.s" }, { Name: "ldloc.0" }, { Name: "ret" }]
            ? field
            : null;

    /// <summary>The field that a setter assigns, if it does nothing else.</summary>
    public static FieldInfo? FieldAssignedBy(MethodBase? setter) =>
        Read(setter) is [{ Argument: 0 }, { Argument: 1 }, { Name: "stfld", Member: FieldInfo field }, { Name: "ret" }] ? field : null;

    /// <summary>The fields that a method reads itself, or through a getter that only returns one.</summary>
    public static IEnumerable<FieldInfo> FieldsReadBy(MethodBase? method) => Read(method)
        .Select(step => step.Name is "ldfld" or "ldflda" ? step.Member as FieldInfo : FieldReturnedBy(step.Member as MethodInfo))
        .OfType<FieldInfo>();

    /// <summary>The position of the parameter that each field gets. Null if the constructor does anything else with a parameter.</summary>
    public static Dictionary<FieldInfo, int>? ParametersStoredBy(ConstructorInfo constructor)
    {
        var stores = new Dictionary<FieldInfo, int>();
        return Trace(constructor, [This, .. constructor.GetParameters().Select(parameter => parameter.Position)], stores) ? stores : null;
    }

    private static bool Trace(MethodBase method, int[] arguments, Dictionary<FieldInfo, int> stores)
    {
        var stack = new Stack<int>();
        var steps = Read(method);
        return steps.Count > 0 && steps.TrueForAll(Follow);

        int[] Pop(int count) => [.. Enumerable.Range(0, count).Select(_ => stack.Pop()).Reverse()];

        bool Push(int value)
        {
            stack.Push(value);
            return true;
        }

        bool Follow(Step step) => step switch
        {
            { Argument: { } position } => Push(arguments[position]),
            { Name: "ret" } => true,
            { Name: "pop" } => stack.Pop() == Unrelated,
            { Name: "conv.i8" } => stack.Peek() == Unrelated,
            { Name: "stfld", Member: FieldInfo field } => Store(field, Pop(2)),
            { Name: "newobj", Member: MethodBase callee } =>
                Pop(callee.GetParameters().Length).All(value => value == Unrelated) && Push(Unrelated),
            { Name: "call" or "callvirt", Member: MethodBase callee } =>
                Call(callee, Pop(callee.GetParameters().Length + (callee.IsStatic ? 0 : 1))),
            { Name: "ldnull" or "ldstr" or "ldsfld" or "ldsflda" } => Push(Unrelated),
            _ => step.Name.StartsWith("ldc.", StringComparison.Ordinal) && Push(Unrelated),
        };

        bool Store(FieldInfo field, int[] operands)
        {
            stores[field] = operands[1];
            return operands is [This, not This];
        }

        bool Call(MethodBase callee, int[] operands) => operands switch
        {
            _ when operands.All(value => value == Unrelated) =>
                callee is not MethodInfo { ReturnType: var result } || result == typeof(void) || Push(Unrelated),
            [This, ..] when callee.IsConstructor => callee.DeclaringType == typeof(object) || Trace(callee, operands, stores),
            _ => callee is { IsVirtual: false } or { IsFinal: true } && FieldAssignedBy(callee) is { } field && operands.Length == 2
                && Store(field, operands),
        };
    }

    private static List<Step> Read(MethodBase? method)
    {
        var steps = new List<Step>();
        var il = RuntimeFeature.IsDynamicCodeSupported ? method?.GetMethodBody()?.GetILAsByteArray() ?? [] : [];
        for (var at = 0; at < il.Length;)
        {
            var code = Codes[il[at] == 0xFE ? unchecked((short)(0xFE00 | il[at + 1])) : il[at]];
            at += code.Size;
            var member = code.OperandType is OperandType.InlineField or OperandType.InlineMethod
                ? method!.Module.ResolveMember(
                    BitConverter.ToInt32(il, at),
                    method.DeclaringType?.GetGenericArguments(),
                    method.IsGenericMethod ? method.GetGenericArguments() : null)
                : null;
            int? argument = code.Name switch
            {
                "ldarg.0" or "ldarg.1" or "ldarg.2" or "ldarg.3" => code.Value - OpCodes.Ldarg_0.Value,
                "ldarg.s" => il[at],
                _ => null,
            };
            if (code != OpCodes.Nop)
            {
                steps.Add(new Step(code.Name!, member, argument));
            }

            at += code.OperandType switch
            {
                OperandType.InlineNone => 0,
                OperandType.ShortInlineBrTarget or OperandType.ShortInlineI or OperandType.ShortInlineVar => 1,
                OperandType.InlineVar => 2,
                OperandType.InlineI8 or OperandType.InlineR => 8,
                OperandType.InlineSwitch => 4 + (4 * BitConverter.ToInt32(il, at)),
                _ => 4,
            };
        }

        return steps;
    }

    /// <param name="Name">The instruction.</param>
    /// <param name="Member">The field or method that it names.</param>
    /// <param name="Argument">The argument that it loads, where 0 is the instance.</param>
    private sealed record Step(string Name, MemberInfo? Member, int? Argument);
}
